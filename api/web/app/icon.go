package app

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
)

// iconSizes are those that iOS and Android ask for. Neither takes SVG for the home screen.
var iconSizes = []int{180, 192, 512}

// pulse is the line of static/icon.svg, in its square of 32.
var pulse = [][2]float64{{6, 17}, {11, 17}, {14, 9}, {18, 24}, {21, 17}, {26, 17}}

// drawIcon gives the logo as a PNG file, with a margin that a phone may cut to any shape.
func drawIcon(size int) []byte {
	const side, margin, halfStroke, shades = 32, 3, 1.2, 16
	palette := make(color.Palette, shades)
	for i := range palette {
		towardsWhite := func(from int) uint8 { return uint8(from + (255-from)*i/(shades-1)) }
		palette[i] = color.RGBA{towardsWhite(0x12), towardsWhite(0x86), towardsWhite(0x8b), 255}
	}
	icon := image.NewPaletted(image.Rect(0, 0, size, size), palette)
	pixel := (side + 2*margin) / float64(size)
	for y := range size {
		for x := range size {
			distance := distanceToPulse((float64(x)+0.5)*pixel-margin, (float64(y)+0.5)*pixel-margin)
			covered := min(max((halfStroke-distance)/pixel+0.5, 0), 1)
			icon.SetColorIndex(x, y, uint8(math.Round(covered*(shades-1))))
		}
	}
	var file bytes.Buffer
	_ = png.Encode(&file, icon) // A buffer takes every write.
	return file.Bytes()
}

func distanceToPulse(x, y float64) float64 {
	nearest := math.Inf(1)
	for i, from := range pulse[:len(pulse)-1] {
		dx, dy := pulse[i+1][0]-from[0], pulse[i+1][1]-from[1]
		along := min(max(((x-from[0])*dx+(y-from[1])*dy)/(dx*dx+dy*dy), 0), 1)
		nearest = min(nearest, math.Hypot(x-from[0]-along*dx, y-from[1]-along*dy))
	}
	return nearest
}
