package render

import (
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

// lineWidth is the columns that text keeps within, unless a name is too long for that.
const lineWidth = 100

// A text is a page for a terminal. All that goes into it is made printable.
type text struct{ lines []string }

func (t *text) gap() { t.lines = append(t.lines, "") }

func (t *text) say(prose string) { t.hang("", prose) }

// hang wraps prose after lead, and indents its later lines as far.
func (t *text) hang(lead, prose string) {
	line, empty := lead, true
	for word := range strings.FieldsSeq(Printable(prose)) {
		if !empty && width(line)+width(word) > lineWidth {
			t.lines, line = append(t.lines, strings.TrimRight(line, " ")), strings.Repeat(" ", width(lead))
		}
		line, empty = line+word+" ", false
	}
	t.lines = append(t.lines, strings.TrimRight(line, " "))
}

// table aligns rows under the first, and leaves out the columns that only it fills.
// A last cell that does not fit goes on a line of its own. Under a row come its notes,
// by the row's index.
func (t *text) table(rows [][]string, notes map[int][]string) {
	rows = withoutEmptyColumns(rows)
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], width(Printable(cell)))
		}
	}
	for r, row := range rows {
		line, last := "", Printable(row[len(row)-1])
		for i, cell := range row[:len(row)-1] {
			cell = Printable(cell)
			line += cell + strings.Repeat(" ", widths[i]-width(cell)+2)
		}
		if last == "" || width(line+last) <= lineWidth {
			t.lines = append(t.lines, strings.TrimRight(line+last, " "))
		} else {
			t.lines = append(t.lines, strings.TrimRight(line, " "))
			t.hang("    ", last)
		}
		for _, note := range notes[r] {
			t.hang("  ", note)
		}
	}
}

func withoutEmptyColumns(rows [][]string) [][]string {
	kept := make([][]string, len(rows))
	for column := range rows[0] {
		if slices.ContainsFunc(rows[1:], func(row []string) bool { return row[column] != "" }) || column == 0 {
			for i, row := range rows {
				kept[i] = append(kept[i], row[column])
			}
		}
	}
	return kept
}

func width(s string) int { return utf8.RuneCountInString(s) }

func (t *text) writeTo(w io.Writer) error {
	_, err := io.WriteString(w, strings.Join(t.lines, "\n")+"\n")
	return err
}
