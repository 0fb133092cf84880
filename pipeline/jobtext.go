package pipeline

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/faintfit/faintfit/schemas"
	"github.com/faintfit/faintfit/stages/xspec"
)

// This file writes users' names and paths into a job's text.

// yamlText writes text so that a job reads it back as it is.
func yamlText(text string) string {
	text = strings.ReplaceAll(text, "$", "$$")
	special := text == "-" || strings.EqualFold(text, "null")
	if isPlain(text, "_-+./") && !special {
		return text
	}
	return strconv.Quote(text)
}

// comment makes text safe on one line of a comment.
func comment(text string) string {
	// YAML ends a line at U+2028 and U+2029 too, and refuses some other code points.
	return strings.Map(func(r rune) rune {
		if !strconv.IsGraphic(r) {
			return ' '
		}
		return r
	}, schemas.Printable(strings.ToValidUTF8(text, "?")))
}

// writeNodes writes keys into a job that is in the folder dir.
func writeNodes(job *bytes.Buffer, dir, indent string, nodes []xspec.Node) error {
	for _, node := range nodes {
		if indent == "" && node.Children != nil {
			job.WriteString("\n")
		}
		indent := indent
		if node.CommentedOut {
			indent += "# "
		}
		fmt.Fprintf(job, "%s%s:", indent, yamlText(node.Key))
		if node.Path != "" {
			short, err := relative(dir, node.Path)
			if err != nil {
				return err
			}
			node.Value = yamlText(short)
		}
		if node.Value != "" {
			job.WriteString(" " + node.Value)
		}
		if node.Comment != "" {
			job.WriteString("  # " + comment(node.Comment))
		}
		job.WriteString("\n")
		if err := writeNodes(job, dir, indent+"  ", node.Children); err != nil {
			return err
		}
	}
	return nil
}

// jobFolder makes the folder of a job that is to be written, and returns its real path.
func jobFolder(file string) (string, error) {
	dir, err := filepath.Abs(filepath.Dir(file))
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(dir)
}

// relative gives a file's path from a folder, unless the two share little but the root.
func relative(dir, file string) (string, error) {
	// A path that climbs further than this is harder to read than the whole one.
	const mostLevelsUp = 3
	if file == "none" {
		return file, nil
	}
	file, err := filepath.Abs(file)
	if err != nil {
		return "", err
	}
	if real, err := filepath.EvalSymlinks(filepath.Dir(file)); err == nil {
		file = filepath.Join(real, filepath.Base(file))
	}
	short, err := filepath.Rel(dir, file)
	switch {
	case err != nil || strings.Count(short, "../") > mostLevelsUp:
		return file, nil
	case strings.HasPrefix(short, "~"):
		return "./" + short, nil
	}
	return short, nil
}

// datasetName makes a name from a spectrum's file, unlike any that is taken.
func datasetName(pha string, taken []string) string {
	const longestStem = 40
	stem, _, _ := strings.Cut(filepath.Base(pha), ".")
	stem = strings.Map(func(r rune) rune {
		if r > '~' || r <= ' ' || strings.ContainsRune(`$"\`, r) {
			return '_'
		}
		return r
	}, stem)
	stem = stem[:min(len(stem), longestStem)]
	name := stem
	for n := 2; name == "" || slices.Contains(taken, name); n++ {
		name = fmt.Sprintf("%s_%d", stem, n)
	}
	return name
}
