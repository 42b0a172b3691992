package main

// writeSolution writes -o.
func (f *linearFlags) writeSolution(converged bool, columns ...[]float64) error {
	return f.writeAnswer("x", f.output, converged, func() error { return writeUnknowns(f.output, f.form, columns...) })
}

// writeAnswer has a file written, but with what is not an answer only if the user has asked for that.
func (f *linearFlags) writeAnswer(what, path string, converged bool, write func() error) error {
	if path == "" {
		return nil
	}
	if !converged && !f.keepUnconverged {
		f.console.warnf("%s was not written, since there is no verified answer (--keep-unconverged writes the best vector)", path)
		return nil
	}
	if isStdout(path) {
		f.console.progress.clear()
	} else {
		f.console.progress.begin("writing " + path)
	}
	if err := write(); err != nil {
		return err
	}
	if !converged {
		f.console.warnf("%s holds the best vector found, which is not a verified answer", path)
	} else if !isStdout(path) {
		f.console.field(what, "written to %s", path)
	}
	return nil
}
