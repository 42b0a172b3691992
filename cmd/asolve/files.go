package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/asolve/asolve/internal/files/atomicfile"
	"github.com/asolve/asolve/internal/files/table"
	"github.com/asolve/asolve/internal/files/textio"
)

// A fileOwner knows every file that a command reads or writes, and keeps the outputs off
// the inputs and off each other.
//
// It learns of them from the command line before the command runs. Operands and flags of type
// [fileName] are inputs; flags of type [outputFile] and [epochFolder] are outputs. A command
// only adds the inputs that other inputs name.
type fileOwner struct {
	readsStdin bool
	outputs    []*outputFile // those that were asked for
	folder     *epochFolder  // nil without --out-dir
}

type inputFile struct {
	path string
	flag string // empty if no flag named it
}

// An outputFile is the value of a flag that names a file to write.
type outputFile struct {
	*fileName
	check func(path string) error // whether it has a known format and could be written
	// renews is the flag of an input that the output may replace, because that is what the user means.
	renews string
	// early says that the file is written while the command works, and not at its end.
	early bool
	flag  string // as messages spell it
}

// outputTo returns the value for a flag that sets path. check is such as [plots.CheckPath].
func outputTo(path *string, check func(path string) error) *outputFile {
	return &outputFile{fileName: (*fileName)(path), check: check}
}

type fileOwnerKey struct{}

// filesOf returns the owner of a running command's files.
func filesOf(cmd *cobra.Command) *fileOwner { return cmd.Context().Value(fileOwnerKey{}).(*fileOwner) }

// claimFiles comes before every command. It finds, before any work is done, the outputs
// that could not be written, or that would overwrite an input or each other.
func claimFiles(cmd *cobra.Command, operands []string) error {
	if slices.Contains(operands, "") {
		return usagef("a file name is empty")
	}
	o := new(fileOwner)
	cmd.SetContext(context.WithValue(cmd.Context(), fileOwnerKey{}, o))
	var inputs []inputFile
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch value := flag.Value.(type) {
		case *fileName:
			inputs = append(inputs, inputFile{path: value.String(), flag: flagText(flag)})
		case *outputFile:
			value.flag = flagText(flag)
			o.outputs = append(o.outputs, value)
		case *epochFolder:
			o.folder = value
		}
	})
	for _, path := range operands {
		inputs = append(inputs, inputFile{path: path})
		if nodes, has := table.NodeFile(path); has {
			inputs = append(inputs, inputFile{path: nodes})
		}
	}
	if err := o.checkOutputs(); err != nil {
		return err
	}
	for _, input := range inputs {
		if err := o.add(input); err != nil {
			return err
		}
	}
	if o.folder != nil || slices.ContainsFunc(o.outputs, func(out *outputFile) bool { return !isStdout(out.String()) }) {
		// A reader that has had enough, such as head, must not end a command that has files to write.
		signal.Ignore(syscall.SIGPIPE)
	}
	return nil
}

func flagText(flag *pflag.Flag) string {
	if flag.Shorthand != "" {
		return "-" + flag.Shorthand
	}
	return "--" + flag.Name
}

func (o *fileOwner) checkOutputs() error {
	if o.folder != nil { // first, since other outputs may lie in it
		if err := o.folder.create(); err != nil {
			return err
		}
	}
	for k, out := range o.outputs {
		path := out.String()
		if err := out.check(path); err != nil {
			return err
		}
		target := placeOfOutput(path)
		for _, other := range o.outputs[:k] {
			if isStdout(path) && isStdout(other.String()) || target.is(placeOfOutput(other.String())) {
				return usagef("%s and %s would both write %s", other.flag, out.flag, path)
			}
		}
		if _, taken := o.folder.epochAt(target); taken {
			return usagef("%s and --out-dir would both write %s", out.flag, path)
		}
	}
	return nil
}

// addInputs takes in the files that an input names, before the work begins. "-" is standard input.
func (o *fileOwner) addInputs(paths ...string) error {
	for _, path := range paths {
		if err := o.add(inputFile{path: path}); err != nil {
			return err
		}
	}
	return nil
}

func (o *fileOwner) add(input inputFile) error {
	if input.path == "-" {
		if o.readsStdin {
			return usagef("only one input can come from standard input")
		}
		o.readsStdin = true
	}
	source := placeOfInput(input.path)
	for _, out := range o.outputs {
		renewed := input.flag != "" && input.flag == out.renews
		if !renewed && source.is(placeOfOutput(out.String())) {
			return input.errOverwritten(out.flag)
		}
	}
	if _, taken := o.folder.epochAt(source); taken {
		return input.errOverwritten("--out-dir")
	}
	return nil
}

func (f inputFile) errOverwritten(flag string) error {
	if f.path == "-" {
		return fmt.Errorf("%s would overwrite the file that is standard input; choose another name", flag)
	}
	return fmt.Errorf("%s would overwrite the input %s; choose another name", flag, f.path)
}

// checkRenewals refuses to let an output replace its input if that holds more than was read of it.
// unused has the names of such variables or columns, by path.
func (o *fileOwner) checkRenewals(unused map[string][]string) error {
	const mostNamed = 5
	for path, names := range unused {
		if path == inputName("-") {
			path = "-"
		}
		for _, out := range o.outputs {
			if placeOfInput(path).is(placeOfOutput(out.String())) {
				return fmt.Errorf("%s would destroy what else %s holds, such as %s; choose another name", out.flag, out, strings.Join(names[:min(len(names), mostNamed)], ", "))
			}
		}
	}
	return nil
}

// addLateInputs is addInputs once the work has begun. It is then too late to stop, so an
// output that would land on one of the files gets another name, which the error gives. The
// answer of an epoch up to the given one has been written, and is a good input.
func (o *fileOwner) addLateInputs(epoch int, paths ...string) error {
	var clashes []error
	for _, path := range paths {
		input := placeOfInput(path)
		for _, out := range o.outputs {
			switch {
			case input.file == nil || !input.is(placeOfOutput(out.String())):
			case out.early:
				clashes = append(clashes, fmt.Errorf("%s is the file of %s, and no input", path, out.flag))
			default:
				*out.fileName = fileName(spareName(out.String()))
				clashes = append(clashes, fmt.Errorf("%s would overwrite the input %s, and now writes %s", out.flag, path, out))
			}
		}
		if later, taken := o.folder.epochAt(input); taken && later > epoch && o.folder.spare(later) {
			clashes = append(clashes, fmt.Errorf("--out-dir would overwrite the input %s, and now writes %s", path, o.folder.path(later)))
		}
	}
	return errors.Join(clashes...)
}

// spareName returns a free name beside path, with the same extensions.
func spareName(path string) string {
	for {
		folder, name := filepath.Split(path)
		path = folder + "new-" + name
		if _, err := os.Lstat(path); err != nil {
			return path
		}
	}
}

// takesStdout reports whether one of the outputs is standard output.
func (o *fileOwner) takesStdout() bool {
	return slices.ContainsFunc(o.outputs, func(out *outputFile) bool { return isStdout(out.String()) })
}

func hasExtension(path string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
}

func isStdout(path string) bool { return path == "-" || path == "/dev/stdout" }

// A place identifies a file however its path is spelled, even before it exists.
// The zero place is no file at all.
type place struct {
	file, folder os.FileInfo // nil if missing
	name         string
}

func placeOfOutput(path string) place {
	if path == "" || atomicfile.IsStream(path) {
		return place{}
	}
	file, _ := os.Stat(path)
	folder, _ := os.Stat(filepath.Dir(path))
	return place{file, folder, filepath.Base(path)}
}

func placeOfInput(path string) place {
	path, _ = textio.SplitVariable(path)
	stat := func() (os.FileInfo, error) { return os.Stat(path) }
	switch {
	case path == "-":
		stat = os.Stdin.Stat
	case !atomicfile.IsStream(path):
		return placeOfOutput(path)
	}
	file, _ := stat() // a descriptor may have been redirected from a file
	return place{file: file}
}

func (p place) is(q place) bool {
	return os.SameFile(p.file, q.file) || p.name == q.name && os.SameFile(p.folder, q.folder)
}
