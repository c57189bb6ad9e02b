// Building blocks of the page. Text only ever enters it as text nodes, so no label can become markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function")
      node.addEventListener(name, value);
    else
      node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

/** An attribute that is a function listens to the event of that name. Children that are null or false drop out. */
const element = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svgElement = (tag, attributes = {}, ...children) =>
    fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const paragraph = (...words) => element("p", {}, words);
const section = (title, ...children) => element("section", {}, element("h2", {}, title), children);
const columns = (...children) => element("div", {class: "columns"}, children);
const controls = (...children) => element("div", {class: "controls"}, children);
const button = (text, click) => element("button", {click}, text);
const swatch = (colour) => element("span", {class: "swatch", style: `background: ${css(colour)}`});

function table(header, rows) {
  const row = (cells, tag) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, row(header, "th"), rows.map((cells) => row(cells, "td")));
}

function checkbox(text, checked, change) {
  const box = element("input", {type: "checkbox", change: () => change(box.checked)});
  box.checked = checked;
  return element("label", {}, box, " ", text);
}

/** `change` gets the number of the choice. */
function menu(text, choices, chosen, change) {
  const list = element("select", {change: () => change(list.selectedIndex)},
                       choices.map((choice) => element("option", {}, choice)));
  list.selectedIndex = chosen;
  return element("label", {}, text, " ", list);
}

/** From 0 to `most`, where it starts. */
function slider(text, most, change) {
  const knob = element("input", {type: "range", max: most, value: most, input: () => change(Number(knob.value))});
  return element("label", {}, text, " ", knob);
}

const PAGE_WIDTH = 1032;
const OVERSAMPLING = 2;  // Pixels of a canvas along one of the page: for smooth edges, and for print.

function newCanvas(width, height) {
  return element("canvas",
                 {width: OVERSAMPLING * Math.round(width), height: OVERSAMPLING * Math.round(height), role: "img"});
}

/** The canvases of a figure on white, placed as on the page. */
function composed(canvases) {
  const boxes = canvases.map((canvas) => canvas.getBoundingClientRect());
  const [left, right] = extent(boxes.flatMap((box) => [box.left, box.right]));
  const [top, bottom] = extent(boxes.flatMap((box) => [box.top, box.bottom]));
  const sheet = newCanvas(right - left, bottom - top);
  const pen = sheet.getContext("2d");
  pen.scale(OVERSAMPLING, OVERSAMPLING);
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, sheet.width, sheet.height);
  boxes.forEach((box, i) => pen.drawImage(canvases[i], box.left - left, box.top - top, box.width, box.height));
  return sheet;
}

function saveFigure(node) {
  const svg = node.querySelector("svg");
  const href = svg ? `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`
                   : composed([...node.querySelectorAll("canvas")]).toDataURL();
  element("a", {href, download: `${node.id}.${svg ? "svg" : "png"}`}).click();
}

function figure(id, content, ...caption) {
  const save = element("button", {class: "save", click: () => saveFigure(node)}, "Save");
  const node = element("figure", {id}, content, element("figcaption", {}, caption, save));
  return node;
}

/** How many tiles of this width over height go in a row, so that the rows are about equally full. */
function tilesAcross(count, aspect) {
  const most = aspect < 0.8 ? 6 : aspect < 1.6 ? 5 : 4;
  return Math.max(3, Math.ceil(count / Math.ceil(count / most)));
}

const tiles = (across, children = []) => element("div", {class: "tiles", style: `--across: ${across}`}, children);

/** Shows what `describe` makes of the place under the pointer, in the canvas's pixels. */
function addTip(canvas, describe) {
  const tip = element("div", {class: "tip"});
  canvas.addEventListener("pointerleave", () => tip.remove());
  canvas.addEventListener("pointermove", (event) => {
    const scale = canvas.width / canvas.clientWidth;
    const text = event.buttons ? null : describe(scale * event.offsetX, scale * event.offsetY);
    if (text === null) return tip.remove();
    tip.textContent = text;
    Object.assign(tip.style, {left: `${event.clientX + 12}px`, top: `${event.clientY + 12}px`});
    document.body.append(tip);
  });
}

/** Calls `use` with the place of a click that ends no drag, in the canvas's pixels. */
function addClick(canvas, use) {
  let down = null;
  canvas.addEventListener("pointerdown", (event) => { down = event; });
  canvas.addEventListener("click", (event) => {
    const scale = canvas.width / canvas.clientWidth;
    if (down && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4) return;
    use(scale * event.offsetX, scale * event.offsetY);
  });
}

/** Calls drag(dx, dy, event) in widths of the canvas, and zoom(factor) on a pinch or the wheel with Ctrl. */
function addGestures(canvas, {drag, zoom, reset}) {
  let last = null;
  canvas.classList.add("movable");
  canvas.addEventListener("pointerdown", (event) => {
    last = event;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("lostpointercapture", () => { last = null; });
  canvas.addEventListener("pointermove", (event) => {
    if (!last) return;
    drag((event.clientX - last.clientX) / canvas.clientWidth, (event.clientY - last.clientY) / canvas.clientWidth,
         event);
    last = event;
  });
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(-clamp(event.deltaY, -25, 25) / 100));
  }, {passive: false});
  canvas.addEventListener("dblclick", reset);
}

/** Calls `work` before the next frame, once however often it is asked for. */
function oncePerFrame(work) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      work();
    });
  };
}

function drawDot(pen, x, y, radius, fillStyle, strokeStyle = null) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, {fillStyle, strokeStyle, lineWidth: radius / 3}).fill();
  if (strokeStyle) pen.stroke();
}

function drawLine(pen, from, to, strokeStyle, lineWidth) {
  pen.beginPath();
  pen.moveTo(from.x, from.y);
  pen.lineTo(to.x, to.y);
  Object.assign(pen, {strokeStyle, lineWidth}).stroke();
}
