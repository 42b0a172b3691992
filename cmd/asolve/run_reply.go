package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/solver"
)

// epochRecord is a line of run's JSON.
type epochRecord struct {
	Epoch int `json:"epoch"`
	lineRecord
	record
	Participants int             `json:"participants"`
	Change       string          `json:"change"`
	RHS          scenario.Origin `json:"rhs,omitempty"` // in epoch 0 only
	// Watch and X are there if they were asked for, and null if there is no answer.
	Watch *map[int]any `json:"watch,omitempty"`
	X     *any         `json:"x,omitempty"`
	*flowRecord
	Flows []float64 `json:"flows,omitempty"` // of a network, with X
}

// lineRecord has the keys that tie a reply to its line of standard input.
type lineRecord struct {
	Line int             `json:"line,omitempty"`
	ID   json.RawMessage `json:"id,omitempty"`
}

// refusalRecord is the reply to a bad line, which has changed nothing.
type refusalRecord struct {
	Epoch *int `json:"epoch"` // always null
	lineRecord
	Status  solver.Status `json:"status"`
	Message string        `json:"message"`
}

func refusalOf(line scenario.Line, err error) refusalRecord {
	return refusalRecord{lineRecord: lineRecord{line.Number, line.ID}, Status: refused, Message: errorText(err)}
}

func (p *player) replyToRefused(e *epoch) {
	for _, refusal := range e.refusals {
		p.console.emit(refusal)
	}
	e.refusals = nil
}

// reply prints the row or the JSON of an epoch that has ended.
func (p *player) reply(e *epoch) {
	snap, participants := e.snapshot, e.snapshot.Participants/p.form.Width()
	o := outcome{Report: snap.Report, rows: e.problem.Rows(), entries: e.problem.Entries(), read: e.read, failure: e.failure, cluster: p.cluster.record()}
	o.Setup += e.setup
	if e.warning != "" {
		p.console.warn(e.request.Errorf("%s", e.warning).Error())
	}
	p.console.notice(fmt.Sprintf("epoch %d: ", snap.Epoch), snap.Report)
	line := epochRecord{
		Epoch: snap.Epoch, lineRecord: lineRecord{e.request.line.Number, e.request.line.ID}, record: o.record(),
		Participants: participants, Change: e.change(), RHS: e.rhs,
	}
	watched := []scenario.Range(p.watched)
	if request := e.request.Epoch; request != nil {
		watched = slices.Concat(watched, request.Watch)
		if request.WantsX {
			line.X = new(p.answer(e))
		}
	}
	if len(watched) > 0 {
		line.Watch = new(p.watchedValues(e, watched))
	}
	if e.problem.Network != nil {
		p.addNetwork(&line, e)
		o.Status = line.Status
	}
	p.console.emit(line)
	if p.console.json {
		return
	}
	p.console.notes.take() // only JSON lists the files of later epochs
	p.table.row(snap.Epoch, participants, o, line.Change)
	line.print(&p.console, e.problem.Network)
	if line.Watch != nil && e.failure == nil {
		p.console.field("watch", "%s", watchText(*line.Watch))
	}
	if line.X != nil && e.failure == nil {
		p.console.field("x", "%s", previewUnknowns(snap.X(), p.form))
	}
}

// answer returns all of x for JSON, in which a complex value is [re, im].
func (p *player) answer(e *epoch) any {
	if e.failure != nil {
		return nil
	}
	x := e.snapshot.X()
	if p.form.Width() == 1 {
		return x
	}
	return slices.Collect(slices.Chunk(x, 2))
}

// watchedValues returns x in those of the rows that the epoch has.
func (p *player) watchedValues(e *epoch, watched []scenario.Range) map[int]any {
	if e.failure != nil {
		return nil
	}
	values := map[int]any{}
	for _, r := range watched {
		for row := r.First; row <= min(r.Last, e.problem.Rows()); row++ {
			if p.form.Width() == 1 {
				values[row] = e.snapshot.At(row - 1)
			} else {
				values[row] = [2]float64{e.snapshot.At(2*row - 2), e.snapshot.At(2*row - 1)}
			}
		}
	}
	return values
}

func watchText(values map[int]any) string {
	var parts []string
	for _, row := range slices.Sorted(maps.Keys(values)) {
		parts = append(parts, fmt.Sprintf("x_%d = %.6g", row, values[row]))
	}
	return strings.Join(parts, ", ")
}
