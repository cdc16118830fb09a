package integration

import (
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	codeInPage  = regexp.MustCompile("(?s)```.*?```|`[^`\n]*`")
	linkInPage  = regexp.MustCompile(`\]\(([^):#]*)(#[^)]*)?\)`)
	headingLine = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\d _-]`)
)

// anchorsOf returns the anchor that GitHub gives each heading of a page.
func anchorsOf(page string) (anchors []string) {
	for _, heading := range headingLine.FindAllStringSubmatch(page, -1) {
		words := strings.ToLower(notInAnchor.ReplaceAllString(heading[1], ""))
		anchors = append(anchors, "#"+strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}

// Every relative link in the manual names a file that exists, and a heading that it has.
func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	t.Parallel()
	pages := manualPages(t)
	for name, text := range pages {
		for _, link := range linkInPage.FindAllStringSubmatch(codeInPage.ReplaceAllString(text, ""), -1) {
			target := name
			if link[1] != "" {
				target = path.Join(path.Dir(name), link[1])
			}
			_, err := os.Stat("../" + target)
			if assert.NoError(t, err, name) && link[2] != "" {
				assert.Contains(t, anchorsOf(pages[target]), link[2], "%s links to %s", name, target)
			}
		}
	}
}

// Every path in the tables that map the papers to the code exists.
func TestTheManualsMapNamesRealFiles(t *testing.T) {
	t.Parallel()
	_, section, _ := strings.Cut(manualPages(t)["docs/architecture.md"], "## From the papers to the code")
	names := regexp.MustCompile("`([\\w-]+[./][\\w./-]+)`").FindAllStringSubmatch(section, -1)
	require.NotEmpty(t, names)
	for _, name := range names {
		folder := "../"
		if path.Ext(name[1]) == ".slt" {
			folder = "testdata/"
		}
		_, err := os.Stat(folder + name[1])
		assert.NoError(t, err)
	}
}

// The Go code in docs/embedding.md is an excerpt of examples/embedded, which is compiled and tested.
func TestTheManualsEmbeddingIsTheExamples(t *testing.T) {
	t.Parallel()
	example, err := os.ReadFile("../examples/embedded/main_test.go")
	require.NoError(t, err)
	shown := regexp.MustCompile("(?s)```go\n(.+?)```").FindStringSubmatch(manualPages(t)["docs/embedding.md"])
	require.NotNil(t, shown)
	require.Contains(t, strings.ReplaceAll(string(example), "\r\n", "\n"), shown[1])
}
