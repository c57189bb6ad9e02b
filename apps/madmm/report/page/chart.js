// Line and dot charts, as SVG that stands on its own when it is saved.

/** An axis over the values: place(value) from 0 to 1, and ticks with their labels. */
function linearAxis(values, {limits, format, integer}) {
  let [low, high] = limits ?? extent(values);
  if (high - low <= 1e-12 * Math.abs(high))
    [low, high] = [low - (Math.abs(low) / 100 || 1), high + (Math.abs(high) / 100 || 1)];
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step =
      Math.max(integer ? 1 : 0, power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= 6.5));
  const margin = limits ? 0 : 0.03 * (high - low);
  [low, high] = [low - margin, high + margin];
  const first = Math.ceil(low / step - 1e-9);
  const ticks = range(Math.floor(high / step + 1e-9) - first + 1).map((i) => (first + i) * step);
  return {
    place: (value) => (value - low) / (high - low),
    valueAt: (share) => low + share * (high - low),
    ticks,
    format: format ?? ((value) => rounded(value, 12))
  };
}

function logAxis(values) {
  const [least, most] = extent(values.map(Math.log10));
  const low = Math.floor(least), high = Math.max(low + 1, Math.ceil(most));
  const step = Math.ceil((high - low) / 7);
  const ticks = range(Math.floor((high - low) / step) + 1).map((i) => 10 ** (high - step * i));
  const raised = (power) => [...String(power)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("");
  return {
    place: (value) => (Math.log10(value) - low) / (high - low),
    ticks,
    format: (value) => `10${raised(Math.round(Math.log10(value)))}`
  };
}

const CHART_LETTER_WIDTH = 7.4;

function seriesPath({x, y, colour, dots, dashed, filled, opacity = 1}, across, up) {
  let path = "", joined = false;
  for (let i = 0; i < x.length; ++i) {
    const [left, top] = [across(x[i]), up(y[i])];
    const visible = Number.isFinite(left + top);
    if (visible) path += `${joined ? "L" : "M"}${left.toFixed(1)} ${top.toFixed(1)}${joined ? "" : "h0"}`;
    joined = visible && !dots;
  }
  const width = dots ?? (x.length === 1 ? 6 : dashed ? 1.1 : 1.8);
  return svgElement("path", {
    d: path,
    fill: filled ? css(colour, 0.25) : "none",
    stroke: css(colour),
    "stroke-opacity": opacity,
    "stroke-width": width,
    "stroke-linecap": "round",
    "stroke-linejoin": "round",
    "stroke-dasharray": dashed ? "4 4" : "none"
  });
}

function chartLegend(series, left) {
  return series.filter((one) => one.name).map((one) => {
    const start = left;
    left += 40 + CHART_LETTER_WIDTH * one.name.length;
    const x = one.dots ? [start + 12] : [start, start + 18];
    return [
      seriesPath({...one, x, y: [10, 10], dots: one.dots && 7, opacity: 1}, Number, Number),
      svgElement("text", {x: start + 24, y: 14}, one.name)
    ];
  });
}

/**
 * `x` and `y` are {label, log, limits, format, integer}. A series is {x, y, colour, name, dots, dashed, filled,
 * opacity}, where `dots` is their size. `click` gets the place along a linear x.
 */
function chart({x, y, series, width = 502, height = 320, click}) {
  const axisOf = (options, key) =>
      (options.log ? logAxis : linearAxis)(series.flatMap((one) => [...one[key]]), options);
  const [xAxis, yAxis] = [axisOf(x, "x"), axisOf(y, "y")];
  const left = 34 + CHART_LETTER_WIDTH * Math.max(...yAxis.ticks.map((tick) => yAxis.format(tick).length));
  const right = width - 18, top = 28, bottom = height - 44;
  const across = (value) => left + xAxis.place(value) * (right - left);
  const up = (value) => bottom - yAxis.place(value) * (bottom - top);
  const rule = (d, stroke) => svgElement("path", {d, stroke, fill: "none"});
  const text = (attributes, words) => svgElement("text", {"text-anchor": "middle", ...attributes}, words);
  const clicked = ({clientX, currentTarget}) => {
    const box = currentTarget.getBoundingClientRect();
    click?.(xAxis.valueAt(((clientX - box.left) * width / box.width - left) / (right - left)));
  };
  return svgElement(
      "svg", {
        click: clicked,
        viewBox: `0 0 ${width} ${height}`,
        role: "img",
        "aria-label": `${y.label} against ${x.label}`,
        "font-family": "system-ui, Arial, sans-serif",
        "font-size": 12,
        fill: css(INK)
      },
      xAxis.ticks.map((tick) => [rule(`M${across(tick)} ${bottom}v4`, css(GREY)),
                                 text({x: across(tick), y: bottom + 18}, xAxis.format(tick))]),
      yAxis.ticks.map((tick) => [rule(`M${left} ${up(tick)}H${right}`, "#e8ebef"),
                                 text({x: left - 7, y: up(tick) + 4, "text-anchor": "end"}, yAxis.format(tick))]),
      rule(`M${left} ${top}V${bottom}H${right}`, css(GREY)), text({x: (left + right) / 2, y: height - 6}, x.label),
      text({transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)`}, y.label),
      series.map((one) => seriesPath(one, across, up)), chartLegend(series, left));
}

/** How many of the values fall into each of some equal bins. */
function histogram(values, label, noun) {
  const [low, high] = extent(values), alike = high - low <= 1e-9 * Math.abs(high);
  const bins = alike ? 1 : clamp(Math.round(Math.sqrt(values.length)), 5, 60);
  const step = alike ? Math.abs(high) / 100 || 1 : (high - low) / bins, first = alike ? low - step / 2 : low;
  const counts = range(bins).fill(0);
  for (const value of values) ++counts[clamp(Math.floor((value - first) / step), 0, bins - 1)];
  const x = range(bins).flatMap((bin) => [0, 0, 1, 1].map((side) => first + (bin + side) * step));
  const y = counts.flatMap((count) => [0, count, count, 0]);
  return chart(
      {x: {label}, y: {label: noun, integer: true}, series: [{x, y, colour: BLUE, filled: true}], height: 240});
}
