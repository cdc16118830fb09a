package main

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/sheet"
	"github.com/meanwhiledb/meanwhile/cmd/meanwhile/internal/terminal"
)

// flagChoices lists the values that completion offers, by the flag's name.
var flagChoices = map[string][]string{
	"blank-end":  {"unknown", "open"},
	"date-order": {"dmy", "mdy", "ymd"},
	"delimiter":  {",", ";", "|", "tab"},
	"encoding": {
		"utf-8", "utf-16le", "utf-16be", "windows-1250", "windows-1251", "windows-1252", "iso-8859-15", "ibm850",
		"shift_jis", "gb18030", "big5", "euc-kr",
	},
	"format":    {"text", "json", "csv"},
	"log-level": {"debug", "info", "warn", "error"},
}

// installCommands has the command that turns completion on, for each shell.
var installCommands = map[string]string{
	"bash":       "source <(meanwhile completion bash)",
	"zsh":        "source <(meanwhile completion zsh)",
	"fish":       "meanwhile completion fish | source",
	"powershell": "meanwhile completion powershell | Out-String | Invoke-Expression",
}

// addCompletion adds the completion subcommand, and tells the shell what each argument and flag takes. That is derived
// from the placeholders in the help: FILE and FOLDER in a usage line, and `file`, `folder`, `column` and `columns` in a
// flag's description.
func addCompletion(root *cobra.Command) {
	for _, command := range root.Commands() {
		command.ValidArgsFunction = completeArgument
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			// This fails only for a flag that already has a completer, which it keeps.
			_ = command.RegisterFlagCompletionFunc(flag.Name, flagCompleter(flag))
		})
	}
	root.PersistentPreRun = func(executed *cobra.Command, _ []string) {
		if executed.Name() == cobra.ShellCompRequestCmd {
			unmarkPlaceholders(root)
		}
	}

	root.InitDefaultCompletionCmd()
	completion := subcommand(root, "completion")
	completion.Short = "Print the completion script for a shell"
	completion.Example = "  " + installCommands["bash"]
	completion.Long = "Print the completion script for a shell. " +
		"It completes subcommands, flags, their values, and the columns of a file."
	completion.RunE = func(command *cobra.Command, _ []string) error { return command.Help() }
	for _, shell := range completion.Commands() {
		shell.Example = "  " + installCommands[shell.Name()]
	}
}

// unmarkPlaceholders removes the backquotes from the flags' descriptions, since a shell shows those as they are.
func unmarkPlaceholders(root *cobra.Command) {
	for _, command := range root.Commands() {
		command.Flags().VisitAll(func(flag *pflag.Flag) { _, flag.Usage = pflag.UnquoteUsage(flag) })
	}
}

func subcommand(root *cobra.Command, name string) *cobra.Command {
	all := root.Commands()
	return all[slices.IndexFunc(all, func(command *cobra.Command) bool { return command.Name() == name })]
}

// completeArgument completes the next positional argument according to its placeholder in the usage line.
func completeArgument(command *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if words := strings.Fields(command.Use)[1:]; len(args) < len(words) {
		return nil, directiveFor(words[len(args)])
	}
	return nil, cobra.ShellCompDirectiveNoFileComp
}

func directiveFor(placeholder string) cobra.ShellCompDirective {
	switch strings.ToLower(placeholder) {
	case "file":
		return cobra.ShellCompDirectiveDefault
	case "folder":
		return cobra.ShellCompDirectiveFilterDirs
	}
	return cobra.ShellCompDirectiveNoFileComp
}

// flagCompleter returns the function that completes a flag's value.
func flagCompleter(flag *pflag.Flag) cobra.CompletionFunc {
	placeholder, _ := pflag.UnquoteUsage(flag)
	if placeholder != "column" && placeholder != "columns" {
		return cobra.FixedCompletions(flagChoices[flag.Name], directiveFor(placeholder))
	}
	return func(command *cobra.Command, args []string, typed string) (offers []string, _ cobra.ShellCompDirective) {
		// In a list of columns only the last is completed. earlier is the list up to its last comma.
		var earlier string
		if placeholder == "columns" {
			earlier = typed[:strings.LastIndex(typed, ",")+1]
		}
		names, _ := headerOfFile(command, args) // A file that cannot be read has no columns to offer.
		for _, name := range names {
			listed := slices.Contains(strings.Split(earlier, ","), name)
			if isPlainName(name) && strings.HasPrefix(earlier+name, typed) && !listed {
				offers = append(offers, earlier+name)
			}
		}
		return offers, cobra.ShellCompDirectiveNoFileComp
	}
}

// isPlainName reports whether a column's name is safe to offer: it has nothing that a shell might expand or run.
func isPlainName(name string) bool {
	return name != "" && name == terminal.Printable(name) && !strings.ContainsAny(name, "\t\n$`\\\"'!;&|<>(){}[]*?~#,")
}

// headerOfFile returns the column names of the file on the command line. It returns none for standard input or a pipe,
// which can be read only once.
func headerOfFile(command *cobra.Command, args []string) ([]string, error) {
	if len(args) == 0 || args[0] == sheet.StandardInput {
		return nil, nil
	}
	if info, err := os.Stat(args[0]); err != nil || !info.Mode().IsRegular() {
		return nil, err
	}

	flagValue := func(name string) string { return command.Flag(name).Value.String() }
	input := fileFlags{file: sheet.Options{
		Path:      args[0],
		Encoding:  flagValue("encoding"),
		Delimiter: flagValue("delimiter"),
		Sheet:     flagValue("sheet"),
	}}
	var header []string
	err := input.withScratch(command.Context(), func(ctx context.Context) error {
		// No row has a column with the empty name, so Open falls back on the widest row as the header.
		file, err := sheet.Open(ctx, input.file, []string{""})
		if err != nil {
			return err
		}
		header = file.Header.Cells
		return file.Close()
	})
	return header, err
}
