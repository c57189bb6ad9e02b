// The stage for rows that have no shape, such as the functions of an atomic basis: a picture of rows by modes.

function matrixStage({places}, modes, choose) {
  const canvas = newCanvas(PAGE_WIDTH, 540), unit = OVERSAMPLING;
  const box = {left: 64 * unit, top: 8 * unit, width: (PAGE_WIDTH - 150) * unit, height: 504 * unit};
  const [width, height] = [box.width / modes.count, box.height / modes.size];
  // In the order of their peaks, local modes form a band.
  const peaks = range(modes.count).map((mode) => modes.peakVertex(mode));
  const order = range(modes.count).sort((a, b) => peaks[a] - peaks[b]);
  const cellAt = (x, y) => {
    const mode = order[Math.floor((x - box.left) / width)], row = Math.floor((y - box.top) / height);
    return mode === undefined || row < 0 || row >= modes.size ? null : {mode, row};
  };

  const backdrop = canvas.cloneNode(), pen = backdrop.getContext("2d");
  const edge = (count, size, start) => Math.round(start + count * size);
  pen.fillStyle = css(BLANK, 0.35);
  pen.fillRect(box.left, box.top, box.width, box.height);
  order.forEach((mode, column) => {
    const cells = [], left = edge(column, width, box.left);
    modes.forEach(mode, (row, share) => cells.push([row, share]));
    // Where rows share a pixel, the strongest is drawn last.
    for (const [row, share] of cells.sort((a, b) => Math.abs(a[1]) - Math.abs(b[1]))) {
      const top = edge(row, height, box.top);
      pen.fillStyle = css(signedColour(share));
      pen.fillRect(left, top, Math.max(1, edge(column + 1, width, box.left) - left),
                   Math.max(1, edge(row + 1, height, box.top) - top));
    }
  });
  Object.assign(pen, {font: `${11 * unit}px system-ui, Arial, sans-serif`, textBaseline: "middle", textAlign: "right"});
  pen.fillStyle = css(INK);
  const spaced = (count, most) => range(count).filter((i) => i % Math.ceil(count / most) === 0);
  for (const row of spaced(modes.size, 12))
    pen.fillText(`row ${places[row]}`, box.left - 5 * unit, box.top + (row + 0.5) * height);
  pen.textAlign = "center";
  for (const column of spaced(modes.count, modes.count < 100 ? 48 : 24))
    pen.fillText(order[column] + 1, box.left + (column + 0.5) * width, box.top + box.height + 12 * unit);

  addClick(canvas, (x, y) => choose(cellAt(x, y)?.mode ?? ALL_MODES, true));
  addTip(canvas, (x, y) => {
    const cell = cellAt(x, y);
    return cell && `mode ${cell.mode + 1}, row ${places[cell.row]}`;
  });
  return {
    node: canvas,
    aspect: 2.4,
    hint: "",
    together: "Each column is a mode, scaled to its own peak, and they stand in the order of their peaks' rows. " +
        "A click picks one. ",
    show(mode) {
      const front = canvas.getContext("2d");
      front.clearRect(0, 0, canvas.width, canvas.height);
      front.drawImage(backdrop, 0, 0);
      if (mode === ALL_MODES) return;
      Object.assign(front, {strokeStyle: css(INK), lineWidth: unit})
          .strokeRect(box.left + order.indexOf(mode) * width, box.top, width, box.height);
      modes.drawColourBar(front, mode);
    },
    drawTile(tile, mode) {
      const bars = tile.getContext("2d"), step = tile.width / modes.size, middle = tile.height / 2;
      drawLine(bars, {x: 0, y: middle}, {x: tile.width, y: middle}, css(GREY, 0.5), 1);
      modes.forEach(mode, (row, share) => {
        bars.fillStyle = css(signedColour(0.8 * Math.sign(share)));
        bars.fillRect(row * step, middle, Math.max(step, 1.5), -0.92 * share * middle);
      });
    },
  };
}
