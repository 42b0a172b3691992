package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// The headings of the help's flags. Those in no group are the everyday ones, and come first.
const (
	everydayGroup   = "Flags"
	methodGroup     = "The method"
	limitGroup      = "Accuracy and limits"
	scheduleGroup   = "Workers and schedule"
	faultGroup      = "Faults, for experiments"
	readingGroup    = "Reading text files"
	networkGroup    = "Networks"
	plotGroup       = "Plots and history"
	checkpointGroup = "Checkpoints"
	clusterGroup    = "Several machines"
)

var groupOrder = []string{
	everydayGroup, networkGroup, methodGroup, limitGroup, scheduleGroup, plotGroup, readingGroup, checkpointGroup, clusterGroup, faultGroup,
}

const groupAnnotation = "group"

// addGroup puts the flags that add registers under a heading, unless they have one by then.
func addGroup(cmd *cobra.Command, heading string, add func(*cobra.Command)) {
	cmd.Flags().SortFlags = false
	before := map[*pflag.Flag]bool{}
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { before[flag] = true })
	add(cmd)
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if !before[flag] && flag.Annotations[groupAnnotation] == nil {
			setGroup(cmd, heading, flag.Name)
		}
	})
}

// setGroup puts flags under a heading by their names.
func setGroup(cmd *cobra.Command, heading string, names ...string) {
	for _, name := range names {
		if err := cmd.Flags().SetAnnotation(name, groupAnnotation, []string{heading}); err != nil {
			panic(err) // the name is misspelled
		}
	}
}

func groupOf(flag *pflag.Flag) string {
	if heading := flag.Annotations[groupAnnotation]; heading != nil {
		return heading[0]
	}
	return everydayGroup
}

// groupFlagsInHelp changes the help of the root, and so of every command.
func groupFlagsInHelp(root *cobra.Command) {
	cobra.AddTemplateFunc("groupedFlags", groupedFlags)
	const list = "Flags:\n{{.LocalFlags.FlagUsages | trimTrailingWhitespaces}}"
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), list, "{{groupedFlags .LocalFlags | trimTrailingWhitespaces}}", 1))
}

func groupedFlags(flags *pflag.FlagSet) string {
	var text strings.Builder
	for _, heading := range groupOrder {
		group := pflag.NewFlagSet(heading, pflag.ContinueOnError)
		group.SortFlags = false
		flags.VisitAll(func(flag *pflag.Flag) {
			if groupOf(flag) == heading {
				group.AddFlag(flag)
			}
		})
		if group.HasAvailableFlags() {
			fmt.Fprintf(&text, "%s:\n%s\n", heading, group.FlagUsages())
		}
	}
	return text.String()
}
