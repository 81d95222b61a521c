// Package docs_test keeps the manual in step with the code.
package docs_test

import (
	"cmp"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var root = os.DirFS("..")

// matches returns the first group of each match in a file.
func matches(t *testing.T, name string, pattern *regexp.Regexp) (found []string) {
	text, err := fs.ReadFile(root, name)
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range pattern.FindAllSubmatch(text, -1) {
		found = append(found, string(m[1]))
	}
	return found
}

func pages(t *testing.T) []string {
	names, err := fs.Glob(root, "docs/*.md")
	if err != nil || len(names) == 0 {
		t.Fatal("no pages:", err)
	}
	return append(names, "README.md")
}

func TestEveryTestThatIsCitedExists(t *testing.T) {
	declaration, citation := regexp.MustCompile(`(?m)^func (\w+)\(`), regexp.MustCompile("`((?:Test|Fuzz)[A-Z]\\w+)`")
	declared := map[string]bool{}
	err := fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, "_test.go") {
			for _, test := range matches(t, name, declaration) {
				declared[test] = true
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range pages(t) {
		for _, test := range matches(t, page, citation) {
			if !declared[test] {
				t.Errorf("%s cites %s", page, test)
			}
		}
	}
}

var link = regexp.MustCompile(`\]\(([^):]+)\)`)

// anchors returns those that GitHub gives a page's headings.
func anchors(t *testing.T, page string) (found []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, heading := range matches(t, page, regexp.MustCompile(`(?m)^#+ (.+)`)) {
		found = append(found, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading), ""), " ", "-"))
	}
	return found
}

func TestEveryLinkLeadsToAFileAndItsHeading(t *testing.T) {
	for _, page := range pages(t) {
		for _, target := range matches(t, page, link) {
			name, anchor, _ := strings.Cut(target, "#")
			name = path.Join(path.Dir(page), cmp.Or(name, path.Base(page)))
			if _, err := fs.Stat(root, name); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if anchor != "" && !slices.Contains(anchors(t, name), anchor) {
				t.Errorf("%s: %s has no heading for #%s", page, name, anchor)
			}
		}
	}
}

func TestTheIndexHasEveryPage(t *testing.T) {
	rows := strings.Join(matches(t, "README.md", regexp.MustCompile(`(?s)\n## Manual\n(.*)`)), "")
	for _, page := range pages(t) {
		if page != "README.md" && !strings.Contains(rows, "]("+page+")") {
			t.Errorf("the README's index lacks %s", page)
		}
	}
}

func TestEveryPathThatIsCitedExists(t *testing.T) {
	citation := regexp.MustCompile("(?:`| \\./)((?:callcontrol|cmd|compress|internal|modems|packaging|testvectors)/[\\w/.-]*\\w)")
	for _, page := range pages(t) {
		for _, name := range matches(t, page, citation) {
			// A benchmark is named as a path is.
			if _, err := fs.Stat(root, name); err != nil && name != "compress/v42bis" && name != "compress/v44" {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
}
