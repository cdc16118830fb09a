package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// execute runs a command line, and returns what it printed.
func execute(t *testing.T, root *cobra.Command, args ...string) (string, error) {
	var out bytes.Buffer
	root.SetOut(&out)
	root.SetErr(io.Discard)
	root.SetArgs(append([]string{}, args...))
	err := root.ExecuteContext(t.Context())
	return out.String(), err
}

// commandPaths lists a command and all its subcommands, such as "meanwhile completion bash".
func commandPaths(command *cobra.Command) []string {
	paths := []string{command.CommandPath()}
	for _, child := range command.Commands() {
		paths = append(paths, commandPaths(child)...)
	}
	return paths
}

var (
	exampleCall = regexp.MustCompile(`\bmeanwhile( [^|)>#\n]*)`)
	shellWord   = regexp.MustCompile(`'[^']*'|\S+`)
)

func TestEverySubcommandsHelpHasAnExampleThatParses(t *testing.T) {
	for _, path := range commandPaths(rootCommand()) {
		help, err := execute(t, rootCommand(), append(strings.Fields(path)[1:], "--help")...)
		require.NoError(t, err, path)
		_, examples, _ := strings.Cut(help, "\nExamples:\n")
		examples, _, _ = strings.Cut(strings.ReplaceAll(examples, "\\\n", ""), "\n\n")
		assert.Contains(t, examples, path, "%s needs an Example", path)
		for _, call := range exampleCall.FindAllStringSubmatch(examples, -1) {
			command, rest, err := rootCommand().Find(shellWord.FindAllString(call[1], -1))
			require.NoError(t, err, call[0])
			assert.NoError(t, command.ParseFlags(rest), call[0])
			assert.NoError(t, command.ValidateArgs(command.Flags().Args()), call[0])
		}
	}
}

func TestEveryFlagOfServeHasAVariable(t *testing.T) {
	help, err := execute(t, rootCommand(), "serve", "--help")
	require.NoError(t, err)
	serveCommand().Flags().VisitAll(func(flag *pflag.Flag) {
		t.Run(flag.Name, func(t *testing.T) {
			assert.Contains(t, help, "[$"+environmentVariable(flag)+"]")
			t.Setenv(environmentVariable(flag), flag.DefValue+"0")
			if kind := flag.Value.Type(); kind != "string" && kind != "stringSlice" && kind != "stringArray" {
				t.Setenv(environmentVariable(flag), flag.DefValue)
			}
			root := rootCommand()
			serve := subcommand(root, "serve")
			serve.RunE = func(*cobra.Command, []string) error { return nil }
			_, err := execute(t, root, "serve")
			require.NoError(t, err)
			assert.True(t, serve.Flags().Changed(flag.Name))
		})
	})
}

func TestEveryFlagIsInTheManual(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*.md")
	require.NoError(t, err)
	var named []string
	for _, page := range pages {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		named = append(named, regexp.MustCompile(`--[a-z-]+`).FindAllString(string(text), -1)...)
	}
	for _, command := range rootCommand().Commands() {
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			assert.True(t, slices.Contains(named, "--"+flag.Name), "no page names %s --%s", command.Name(), flag.Name)
		})
	}
}

func TestTheCommandLineOverridesTheEnvironment(t *testing.T) {
	var folder string
	var hosts []string
	var wait time.Duration
	var strict bool
	run := func(args ...string) error {
		command := &cobra.Command{Use: "serve", Run: func(*cobra.Command, []string) {}}
		command.Flags().StringVar(&folder, "data", "default", "")
		command.Flags().StringSliceVar(&hosts, "known-hosts", nil, "")
		command.Flags().DurationVar(&wait, "wait", time.Second, "")
		command.Flags().BoolVar(&strict, "strict", false, "")
		_, err := execute(t, withEnvironment(command), args...)
		return err
	}
	t.Setenv("MEANWHILE_DATA", "")
	t.Setenv("MEANWHILE_KNOWN_HOSTS", "a,b")
	t.Setenv("MEANWHILE_WAIT", "1m")
	t.Setenv("MEANWHILE_STRICT", "true")
	require.NoError(t, run())
	assert.Equal(t, []any{"default", []string{"a", "b"}, time.Minute, true}, []any{folder, hosts, wait, strict})

	t.Setenv("MEANWHILE_DATA", "variable")
	t.Setenv("MEANWHILE_WAIT", "soon")
	require.NoError(t, run("--data=", "--known-hosts=c", "--wait=1h", "--strict=false"))
	assert.Equal(t, []any{"", []string{"c"}, time.Hour, false}, []any{folder, hosts, wait, strict})
	assert.ErrorContains(t, run(), `MEANWHILE_WAIT="soon" is no value for --wait (time: invalid duration`)
	t.Setenv("MEANWHILE_STRICT", "yes")
	assert.ErrorContains(t, run("--wait=1h"), `MEANWHILE_STRICT="yes" is no value for --strict (write true or false)`)
}

func TestCompletionOffersValuesFoldersAndColumns(t *testing.T) {
	t.Chdir(t.TempDir())
	const stays = "Stays\npart;place;left on;$(date);\x1b[2J\n1;3A;2026-01-03;;\n"
	require.NoError(t, os.WriteFile("stays.csv", []byte(stays), 0o600))
	// Cobra ends its output with one of these directives, which tell the shell what else to offer.
	const files, nothing, folders = ":0", ":4", ":16"
	for typed, want := range map[string]string{
		"serve --log-level ":                  "debug info warn error " + nothing,
		"serve --data ":                       folders,
		"serve --tls-cert ":                   files,
		"serve --listen ":                     nothing,
		"serve ":                              nothing,
		"backup ":                             folders,
		"datalog ":                            files,
		"datalog doses.dl ":                   nothing,
		"check ":                              files,
		"check stays.csv --format ":           "text json csv " + nothing,
		"check stays.csv --from ":             "part place left on " + nothing,
		"import stays.csv --key part,p":       "part,place " + nothing,
		"check stays.csv --delimiter , --to ": "Stays " + nothing,
		"check absent.csv --key ":             nothing,
		"check - --key ":                      nothing,
		"check --key ":                        nothing,
	} {
		offers, err := execute(t, rootCommand(), strings.Split(cobra.ShellCompNoDescRequestCmd+" "+typed, " ")...)
		require.NoError(t, err, typed)
		assert.Equal(t, want, strings.Join(strings.Fields(offers), " "), typed)
	}
}

func TestErrorsAndCompletionsArePlainText(t *testing.T) {
	_, err := execute(t, rootCommand(), "srve")
	require.Error(t, err)
	assert.True(t, strings.HasSuffix(errorText(err), "Did you mean this?\n  serve"), errorText(err))

	offers, err := execute(t, rootCommand(), cobra.ShellCompRequestCmd, "serve", "--da")
	require.NoError(t, err)
	assert.Contains(t, offers, "--data\tfolder of the store")

	t.Setenv("MEANWHILE_CACHE_MB", "lots")
	_, err = execute(t, rootCommand(), "serve")
	assert.ErrorContains(t, err, "--cache-mb (write a whole number)")
}
