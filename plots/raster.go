package plots

import (
	"image"
	"image/color"
	imagedraw "image/draw"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A raster fills a panel with pixels, for data whose shapes would make a vector file huge.
type raster struct{ *image.RGBA }

func newRaster(width, height int) raster {
	r := raster{image.NewRGBA(image.Rect(0, 0, width, height))}
	r.paint(white, 0, 0, 1, 1)
	return r
}

// paint colours at least one pixel. Corners are fractions of the size, from the top left.
func (r raster) paint(shade color.RGBA, left, top, right, bottom float64) {
	pixels := func(from, to float64, size int) (int, int) {
		first := min(int(from*float64(size)+0.5), size-1)
		return first, max(int(to*float64(size)+0.5), first+1)
	}
	x0, x1 := pixels(left, right, r.Rect.Dx())
	y0, y1 := pixels(top, bottom, r.Rect.Dy())
	imagedraw.Draw(r.RGBA, image.Rect(x0, y0, x1, y1), image.NewUniform(shade), image.Point{}, imagedraw.Src)
}

func (r raster) draw(c draw.Canvas, _ func(x, y float64) vg.Point) {
	c.DrawImage(c.Rectangle, r.RGBA)
}

// blend goes from one colour at t = 0 to another at t = 1.
func blend(from, to color.RGBA, t float64) color.RGBA {
	mix := func(a, b uint8) uint8 { return uint8(float64(a) + t*(float64(b)-float64(a)) + 0.5) }
	return color.RGBA{mix(from.R, to.R), mix(from.G, to.G), mix(from.B, to.B), 255}
}
