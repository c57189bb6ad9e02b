// Colours, as [red, green, blue] from 0 to 255.

const BLUE = [31, 100, 176], RED = [214, 32, 39], ORANGE = [226, 135, 23], GREY = [125, 134, 145], INK = [29, 35, 43];
const BLANK = [226, 226, 224];  // Where a mode is zero.

const css = (colour, opacity = 1) => `rgba(${colour[0]},${colour[1]},${colour[2]},${opacity})`;
const mix = (a, b, share) => a.map((channel, i) => channel + share * (b[i] - channel));

/** Blue through blank to red, for a value from −1 to 1. */
function signedColour(value) {
  const stops = value < 0 ? [BLANK, [140, 190, 225], [58, 132, 196], [18, 62, 132]]
                          : [BLANK, [253, 190, 120], [238, 100, 56], [165, 15, 38]];
  const place = 3 * Math.min(1, Math.abs(value)) ** 0.8;
  const stop = Math.min(2, Math.floor(place));
  return mix(stops[stop], stops[stop + 1], place - stop);
}

const PALETTE = [
  [38, 112, 196], [240, 134, 24], [40, 160, 88], [214, 48, 58], [138, 84, 196], [20, 176, 190], [226, 190, 20],
  [228, 96, 172], [146, 92, 52], [140, 190, 48], [44, 56, 130], [14, 112, 104]
];

/** Colours that tell things apart. After the palette, the hue goes round by the golden angle. */
function distinctColour(number) {
  return PALETTE[number] ?? range(3).map((i) => 140 + 95 * Math.cos(2.39996 * number + 2 * Math.PI * i / 3));
}

/** Three bytes for each of `count` things. */
function colourArray(count, colourOf) {
  const colours = new Uint8Array(3 * count);
  for (let i = 0; i < count; ++i) colours.set(colourOf(i), 3 * i);
  return colours;
}
