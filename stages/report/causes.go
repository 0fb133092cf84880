package report

import (
	"slices"
	"strings"

	"github.com/faintfit/faintfit/schemas"
)

// Cause is a group of messages that differ only in their paths and numbers, with one of them.
type Cause struct {
	Pattern string `json:"pattern"`
	Count   int    `json:"count"`
	Source  string `json:"source"`
	Message string `json:"message"`
}

// Causes lists a bounded number of groups, the commonest first.
type Causes []Cause

// Add counts each message of a row.
func (c *Causes) Add(row schemas.FitRow) {
	for _, message := range split(row.Message) {
		words := strings.Fields(message)
		for i, word := range words {
			if bare := strings.TrimLeft(word, "(-"); word[0] == '/' || word[0] == '"' || bare != "" && bare[0] >= '0' && bare[0] <= '9' {
				words[i] = word[:len(word)-len(strings.TrimLeft(word, "("))] + "\u2026" + word[len(strings.TrimRight(word, ":,;)")):]
			}
		}
		c.Merge(Causes{{strings.Join(words, " "), 1, row.Source, message}})
	}
}

// Merge adds other counts.
func (c *Causes) Merge(more Causes) {
	const most = 30
	for _, cause := range more {
		matches := func(known Cause) bool { return known.Pattern == cause.Pattern }
		if len(*c) >= most && !slices.ContainsFunc(*c, matches) {
			cause.Pattern = "other causes"
		}
		if i := slices.IndexFunc(*c, matches); i >= 0 {
			(*c)[i].Count += cause.Count
		} else {
			*c = append(*c, cause)
		}
	}
	slices.SortStableFunc(*c, func(a, b Cause) int { return b.Count - a.Count })
}
