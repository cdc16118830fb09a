package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// environmentVariable returns the name of the variable that can replace a flag: MEANWHILE_CACHE_MB for --cache-mb.
func environmentVariable(flag *pflag.Flag) string {
	return "MEANWHILE_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
}

// withEnvironment makes each of a command's flags fall back on its environment variable, and says so in the help.
func withEnvironment(command *cobra.Command) *cobra.Command {
	var flags []*pflag.Flag
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		flag.Usage += " [$" + environmentVariable(flag) + "]"
		flags = append(flags, flag)
	})
	const note = "\nA flag that is left out takes its value from the variable in brackets.\n"
	command.SetUsageTemplate(command.UsageTemplate() + note)

	command.PersistentPreRunE = func(*cobra.Command, []string) error {
		for _, flag := range flags {
			if err := setFromEnvironment(command, flag); err != nil {
				return err
			}
		}
		return nil
	}
	return command
}

// setFromEnvironment sets a flag from its variable, unless the command line has set it or the variable is empty.
func setFromEnvironment(command *cobra.Command, flag *pflag.Flag) error {
	variable := environmentVariable(flag)
	value := os.Getenv(variable)
	if flag.Changed || value == "" {
		return nil
	}
	err := setFlag(command, flag, value)
	if err == nil {
		return nil
	}

	cause := errors.Unwrap(err)
	switch flag.Value.Type() {
	case "bool":
		cause = errors.New("write true or false")
	case "int", "int64":
		cause = errors.New("write a whole number")
	}
	return fmt.Errorf("%s=%q is no value for --%s (%w): see %s --help",
		variable, value, flag.Name, cause, command.CommandPath())
}

// setFlag gives a flag the value of its variable. A flag that is repeated to give several values is set once for each
// word, because its values may contain commas.
func setFlag(command *cobra.Command, flag *pflag.Flag, value string) error {
	if flag.Value.Type() != "stringArray" {
		return command.Flags().Set(flag.Name, value)
	}
	for word := range strings.FieldsSeq(value) {
		if err := command.Flags().Set(flag.Name, word); err != nil {
			return err
		}
	}
	return nil
}
