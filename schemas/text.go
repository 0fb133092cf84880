package schemas

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// DecodeText reads UTF-8, UTF-16 or UTF-32 as UTF-8, with every line ending a newline. A code page
// cannot be told from the bytes, so its letters become U+FFFD, which CheckText refuses where they matter.
func DecodeText(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(4)
	decoder := unicode.BOMOverride(unicode.UTF8.NewDecoder())
	switch {
	case bytes.HasPrefix(head, []byte{0xff, 0xfe, 0, 0}) || bytes.HasPrefix(head, []byte{0, 0, 0xfe, 0xff}):
		decoder = utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM).NewDecoder()
	case len(head) < 4:
	case head[0] != 0 && head[1] == 0 && head[3] == 0:
		decoder = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case head[0] == 0 && head[1] != 0 && head[2] == 0:
		decoder = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.NewReader(buffered, transform.Chain(decoder, unicode.UTF8.NewDecoder(), &lineEnds{}))
}

// lineEnds turns CR and CRLF into LF, and drops the Ctrl-Z with which old programs end a file.
type lineEnds struct{ afterCR bool }

func (l *lineEnds) Reset() { l.afterCR = false }

func (l *lineEnds) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for ; read < len(src); read++ {
		if written == len(dst) {
			return written, read, transform.ErrShortDst
		}
		c := src[read]
		skip := c == '\n' && l.afterCR || c == 0x1a
		if l.afterCR = c == '\r'; l.afterCR {
			c = '\n'
		}
		if !skip {
			dst[written] = c
			written++
		}
	}
	return written, read, nil
}

// CheckText refuses text that was in a legacy code page.
func CheckText(text string) error {
	if strings.ContainsRune(text, '\uFFFD') {
		return fmt.Errorf("%q has a letter from a legacy code page, which cannot be told for sure; save the file as UTF-8", text)
	}
	return nil
}

var numberSpellings = strings.NewReplacer("d", "e", "D", "e", "\u2212", "-", "\u2013", "-")

// ParseNumber reads a decimal number as people and programs write it, such as 1e-4, 1D-4 or .inf.
func ParseNumber(text string) (float64, error) {
	text = strings.TrimSpace(text)
	switch strings.ToLower(strings.TrimPrefix(text, "+")) {
	case ".inf", "inf", "infinity":
		return math.Inf(1), nil
	case "-.inf", "-inf", "-infinity":
		return math.Inf(-1), nil
	case "":
		return 0, errors.New("it is empty, where a number is needed")
	}
	value, err := strconv.ParseFloat(numberSpellings.Replace(text), 64)
	if err != nil || math.IsNaN(value) || strings.ContainsAny(text, "xX_") {
		if strings.Contains(text, ",") {
			return 0, fmt.Errorf("%q is not a number; write it with a decimal point and no commas", text)
		}
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return value, nil
}

// resolvePath expands ~, and takes a relative path from dir.
func resolvePath(dir, path string) (string, error) {
	if path == "~" || strings.HasPrefix(path, "~/") {
		home, err := os.UserHomeDir()
		return filepath.Join(home, path[1:]), err
	}
	if filepath.IsAbs(path) {
		return path, nil
	}
	if dir == "" {
		return path, nil
	}
	// Join would cancel ".." against a folder that is a link.
	for strings.HasPrefix(path, "../") {
		dir, path = filepath.Dir(dir), path[3:]
	}
	return strings.TrimSuffix(dir, "/") + "/" + strings.TrimPrefix(path, "./"), nil
}
