package console

import (
	"slices"

	"example.com/cardbridge/internal/service/admin"
)

// The chart's geometry, in SVG units.
const (
	chartLeft   = 48
	chartBottom = 170
	chartHeight = 160
	barPitch    = 34
)

type bar struct {
	admin.HourCount
	X, IssuedY, IssuedHeight, RefusedY, RefusedHeight int64
	Labelled                                          bool
}

type chart struct {
	Bars                       []bar
	Top, Half, Issued, Refused int64
}

func chartOf(hours []admin.HourCount) (c chart) {
	var highest int64
	for _, hour := range hours {
		highest = max(highest, hour.Issued+hour.Refused)
		c.Issued += hour.Issued
		c.Refused += hour.Refused
	}
	c.Top = roundUp(highest)
	c.Half = c.Top / 2
	// Rounding up keeps a count of one visible.
	scale := func(count int64) int64 { return (count*chartHeight + c.Top - 1) / c.Top }
	for i, hour := range hours {
		b := bar{
			HourCount:     hour,
			X:             chartLeft + int64(i)*barPitch,
			IssuedHeight:  scale(hour.Issued),
			RefusedHeight: scale(hour.Refused),
			Labelled:      hour.Hour.Hour()%3 == 0,
		}
		b.IssuedY = chartBottom - b.IssuedHeight
		b.RefusedY = b.IssuedY - b.RefusedHeight
		c.Bars = append(c.Bars, b)
	}
	return c
}

// roundUp returns the first of 2, 4, 10, 20, 40… that reaches n.
func roundUp(n int64) int64 {
	for power := int64(1); ; power *= 10 {
		for _, step := range []int64{2, 4, 10} {
			if step*power >= n {
				return step * power
			}
		}
	}
}

func (v *visit) latestRefusals(limit int) ([]admin.Refusal, error) {
	if err := v.Audit.Flush(v.ctx); err != nil {
		return nil, err
	}
	return v.service.Refusals(v.ctx, limit)
}

func (v *visit) overview() error {
	refusals, err := v.latestRefusals(5)
	if err != nil {
		return err
	}
	overview, err := v.service.Overview(v.ctx)
	if err != nil {
		return err
	}
	findings, err := v.service.Review(v.ctx)
	if err != nil {
		return err
	}
	findings = slices.DeleteFunc(findings, func(f admin.Finding) bool { return f.Level == admin.Fine })
	return render(v, "overview", struct {
		admin.Overview
		Chart    chart
		Findings admin.Findings
		Refusals []admin.Refusal
	}{overview, chartOf(overview.Hours), findings, refusals})
}

func (v *visit) refusals() error {
	refusals, err := v.latestRefusals(admin.KeptRefusals)
	if err != nil {
		return err
	}
	return render(v, "refusals", refusals)
}

func (v *visit) changes() error {
	found, err := list(v, v.service.AuditTrail)
	if err != nil {
		return err
	}
	return render(v, "audit", found)
}

type explained struct {
	admin.Explanation
	ClaimLines []string
}

func (v *visit) token() error { return render(v, "token", (*explained)(nil)) }

func (v *visit) explainToken() error {
	// A browser turns each line end into CRLF, which XML reads as the LF that it was.
	explanation, err := v.service.ExplainToken(v.ctx, []byte(v.form("token")))
	if err != nil {
		return err
	}
	result := &explained{Explanation: explanation}
	if explanation.Assertion != nil {
		result.ClaimLines = claimLines(explanation.Assertion.Claims)
	}
	return render(v, "token", result)
}
