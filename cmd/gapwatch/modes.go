package main

import (
	"fmt"
	"strings"

	"github.com/gapwatch/gapwatch/models"
)

func conditionsText(conditions []models.Constraint) string {
	var texts []string
	for _, c := range conditions {
		texts = append(texts, c.Name)
	}
	return strings.Join(texts, " and ")
}

// modeText says when a mode holds and where it may go.
func modeText(m *models.Model, mode models.Mode) string {
	text := "mode " + mode.Name
	if mode.While != nil {
		text += ", while " + conditionsText(mode.While)
	}
	for _, s := range mode.Switches {
		if text += "; to " + m.Modes[s.To].Name; s.Guard != nil {
			text += " if " + conditionsText(s.Guard)
		}
	}
	return text
}

// modeMatrices writes each mode's own.
func modeMatrices(m *models.Model) (text string) {
	for i, mode := range m.Modes {
		text += fmt.Sprintf("\nIn %s\n%s", modeText(m, mode), tables(m.InMode(i)))
	}
	return text
}
