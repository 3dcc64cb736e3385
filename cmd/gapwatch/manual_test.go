package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gapwatch/gapwatch/internal/dev/testkit"
)

func manual(t *testing.T) []string {
	t.Helper()
	pages := testkit.Must(filepath.Glob(filepath.Join(testkit.Root(t), "docs", "*.md")))(t)
	return append(pages, filepath.Join(testkit.Root(t), "README.md"))
}

// TestWorkedExamples runs each `$` line of the manual, and requires the output printed under it.
func TestWorkedExamples(t *testing.T) {
	t.Parallel()
	for _, page := range manual(t) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			text, dir := string(testkit.Must(os.ReadFile(page))(t)), t.TempDir()
			testkit.Check(t, os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Join(testkit.Root(t), "examples"))))
			for _, step := range regexp.MustCompile("(?m)^\\$ ((?:.*\\\\\n)*.*)\n((?:(?:[^$`\n].*)?\n)*)").FindAllStringSubmatch(text, -1) {
				if folder, moves := strings.CutPrefix(step[1], "cd "); moves {
					dir = filepath.Join(dir, folder)
					continue
				}
				cmd := exec.CommandContext(t.Context(), "sh", "-c", step[1])
				cmd.Dir = dir
				if output, err := cmd.CombinedOutput(); string(output) != step[2] {
					t.Errorf("$ %s\ngives (%v):\n%s\nbut the page says:\n%s", step[1], err, output, step[2])
				}
			}
		})
	}
}

// anchors returns those that GitHub makes of a page's headings.
func anchors(page []byte) (all []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllSubmatch(page, -1) {
		words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(string(heading[1])), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	t.Parallel()
	for _, page := range manual(t) {
		for _, link := range regexp.MustCompile(`]\(([^):#]*)#?([^):]*)\)`).FindAllStringSubmatch(string(testkit.Must(os.ReadFile(page))(t)), -1) {
			file, anchor := cmp.Or(link[1], filepath.Base(page)), link[2]
			target, err := os.ReadFile(filepath.Join(filepath.Dir(page), file))
			if err != nil || anchor != "" && !slices.Contains(anchors(target), anchor) {
				t.Errorf("%s links to %s#%s, which is not there", filepath.Base(page), file, anchor)
			}
		}
	}
}
