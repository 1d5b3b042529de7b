package cardface

import (
	"bytes"
	"hash/fnv"
	"image"
	"image/color"
	"image/png"
	"math"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gomedium"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"

	"example.com/cardbridge/cards"
)

// Three times CardSpace's 120 by 80.
const (
	width  = 360
	height = 240
	margin = 26
)

type rgb [3]float64

var gradients = [][2]rgb{
	{{23, 48, 122}, {37, 130, 214}},
	{{10, 76, 80}, {24, 160, 133}},
	{{72, 33, 122}, {176, 66, 158}},
	{{128, 34, 48}, {222, 112, 52}},
}

// Draw returns a picture with a title and a smaller line. The title picks the colours.
func Draw(title, subtitle string) (cards.Image, error) {
	picker := fnv.New32a()
	_, _ = picker.Write([]byte(title)) // A hash never fails.
	picture := background(gradients[int(picker.Sum32()>>1)%len(gradients)])
	typeface, err := opentype.Parse(gomedium.TTF)
	if err != nil {
		return cards.Image{}, err
	}
	for _, line := range []struct {
		text     string
		size     float64
		baseline int
	}{{title, 29, 56}, {subtitle, 17, 84}} {
		face, err := opentype.NewFace(typeface, &opentype.FaceOptions{Size: line.size, DPI: 72})
		if err != nil {
			return cards.Image{}, err
		}
		drawer := font.Drawer{Dst: picture, Src: image.White, Face: face, Dot: fixed.P(margin, line.baseline)}
		drawer.DrawString(fit(face, line.text))
	}
	var out bytes.Buffer
	err = png.Encode(&out, picture)
	return cards.Image{MediaType: "image/png", Data: out.Bytes()}, err
}

// background is a diagonal gradient with the arches of a bridge along the bottom.
func background(gradient [2]rgb) *image.RGBA {
	const (
		deck       = 150.0
		span       = 120.0
		radius     = 50.0
		springLine = 216.0
	)
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for row := range height {
		for column := range width {
			x := float64(column)
			y := float64(row)
			fromArch := math.Hypot(math.Mod(x+0.5, span)-span/2, min(y-springLine, 0)) - radius
			light := 0.16*clamp(y-deck)*clamp(fromArch) + 0.22*clamp(y-deck)*clamp(deck+4-y)
			along := (x + y) / (width + height)
			channel := func(i int) uint8 {
				base := gradient[0][i] + (gradient[1][i]-gradient[0][i])*along
				return uint8(base + (255-base)*light)
			}
			picture.SetRGBA(column, row, color.RGBA{channel(0), channel(1), channel(2), 255})
		}
	}
	return picture
}

func clamp(v float64) float64 { return min(max(v, 0), 1) }

// fit shortens text to the card's width. Text in a script that the font lacks
// is left out, since selectors show the card's name anyway.
func fit(face font.Face, text string) string {
	for _, r := range text {
		if _, inFont := face.GlyphAdvance(r); !inFont {
			return ""
		}
	}
	for runes := []rune(text); font.MeasureString(face, text).Ceil() > width-2*margin; {
		runes = runes[:len(runes)-1]
		text = strings.TrimSpace(string(runes)) + "…"
	}
	return text
}
