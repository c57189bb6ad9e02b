// A layout of a graph, in which distances follow the number of edges between nodes. It starts from pivot MDS
// (Brandes and Pich), and lowers a sparse stress by stochastic descent (Zheng, Pawar and Goodman).

/** Uniform in [0, 1), and the same in every browser. */
function seededRandom() {
  let state = 1;
  return () => (state = state * 48271 % 2147483647) / 2147483647;
}

/** The nodes that `source` reaches, nearest first. Writes their hops, which must be −1 before. */
function search(neighbours, source, hops) {
  const queue = [source];
  hops[source] = 0;
  for (const node of queue) {
    for (const next of neighbours[node]) {
      if (hops[next] >= 0) continue;
      hops[next] = hops[node] + 1;
      queue.push(next);
    }
  }
  return queue;
}

/** Nodes that lie far apart, each with its hops to all nodes and the number of those that it is nearest to. */
function choosePivots(neighbours) {
  const n = neighbours.length, nearest = new Float64Array(n).fill(Infinity), owner = new Int32Array(n);
  const pivots = range(Math.min(n, clamp(Math.floor(6e5 / n), 100, 300))).map((number) => {
    const node = number === 0 ? 0 : nearest.indexOf(extent(nearest)[1]), hops = new Int32Array(n).fill(-1);
    search(neighbours, node, hops);
    hops.forEach((count, i) => {
      if (count < nearest[i]) [nearest[i], owner[i]] = [count, number];
    });
    return {node, hops, region: 0};
  });
  owner.forEach((number) => ++pivots[number].region);
  return pivots;
}

/** The two leading singular vectors of the doubly centred squares, by power iteration. */
function pivotScaling(pivots, random) {
  const dot = (a, b) => {
    let total = 0;
    for (let i = 0; i < a.length; ++i) total += a[i] * b[i];
    return total;
  };
  const add = (a, factor, b) => {
    for (let i = 0; i < a.length; ++i) a[i] += factor * b[i];
  };
  const rows = pivots.slice(0, 30).map(({hops}) => Float64Array.from(hops, (count) => count * count));
  const ones = rows[0].map(() => 1), mean = rows[0].map(() => 0);
  rows.forEach((row) => {
    add(row, -sum(row) / row.length, ones);
    add(mean, 1 / rows.length, row);
  });
  rows.forEach((row) => add(row, -1, mean));
  const axes = range(2).map(() => ones.map(random));
  for (let round = 0; round < 30; ++round) {
    for (const k of [0, 1]) {
      const next = ones.map(() => 1e-9 * random());
      rows.forEach((row) => add(next, dot(row, axes[k]), row));
      if (k === 1) add(next, -dot(next, axes[0]), axes[0]);
      const length = Math.sqrt(dot(next, next));
      axes[k] = next.map((value) => value / length);
    }
  }
  return axes;
}

/** x and y of the nodes of a connected graph, with edges about 1 long. */
function connectedLayout(neighbours, random) {
  const n = neighbours.length;
  if (n === 1) return [[0], [0]];
  const pivots = choosePivots(neighbours);
  const diameter = extent(pivots.map(({hops}) => extent(hops)[1]))[1];
  const [x, y] = pivotScaling(pivots, random)
                     .map((axis) => axis.map((value) => 0.3 * diameter * Math.sqrt(n) * value + random() - 0.5));
  const pull = (i, j, length, share) => {
    const dx = x[i] - x[j], dy = y[i] - y[j],
          move = Math.min(share, 0.5) * (length / (Math.sqrt(dx * dx + dy * dy) + 1e-9) - 1);
    x[i] += move * dx;
    y[i] += move * dy;
  };
  const rounds = n < 1000 ? 60 : 20;
  for (let round = 0; round < rounds; ++round) {
    const step = diameter ** 2 * (0.02 / diameter ** 2) ** (round / (rounds - 1));
    for (let i = 0; i < n; ++i) {
      const first = Math.floor(random() * pivots.length);
      for (let p = 0; p < pivots.length; ++p) {
        const {node, hops, region} = pivots[(first + p) % pivots.length];
        if (hops[i] > 1) pull(i, node, hops[i], step * Math.min(region, hops[i] ** 2) / hops[i] ** 2);
      }
      for (const j of neighbours[i]) pull(i, j, 1, step);
    }
  }
  return lyingFlat(x, y);
}

/** Turned so that the longest axis is level. */
function lyingFlat(x, y) {
  const [meanX, meanY] = [sum(x) / x.length, sum(y) / y.length];
  const [u, v] = [x.map((value) => value - meanX), y.map((value) => value - meanY)];
  const angle = Math.atan2(2 * sum(u.map((a, i) => a * v[i])), sum(u.map((a, i) => a * a - v[i] * v[i]))) / 2;
  const [c, s] = [Math.cos(angle), Math.sin(angle)];
  return [u.map((a, i) => c * a + s * v[i]), u.map((a, i) => c * v[i] - s * a)];
}

/** x, y, x, y, … of the nodes. `edges` has two nodes each. Components are set in rows, the largest first. */
function graphLayout(count, edges) {
  const neighbours = range(count).map(() => []), hops = new Int32Array(count).fill(-1), random = seededRandom();
  edges.forEach((node, end) => neighbours[node].push(edges[end ^ 1]));
  const parts = range(count)
                    .flatMap((node) => (hops[node] < 0 ? [search(neighbours, node, hops)] : []))
                    .map((nodes) => {
                      const places = new Map(nodes.map((node, place) => [node, place]));
                      const [x, y] = connectedLayout(
                          nodes.map((node) => neighbours[node].map((next) => places.get(next))), random);
                      const [[left, right], [bottom, top]] = [extent(x), extent(y)];
                      return {nodes, x, y, left, top, width: right - left + 1, height: top - bottom + 1};
                    })
                    .sort((a, b) => b.height - a.height);

  const rowWidth = 1.5 * Math.sqrt(sum(parts.map((part) => part.width * part.height))),
        points = new Float64Array(2 * count);
  let across = 0, down = 0, rowHeight = 0;
  for (const part of parts) {
    if (across > 0 && across + part.width > rowWidth) [across, down, rowHeight] = [0, down + rowHeight, 0];
    part.nodes.forEach((node, i) =>
                           points.set([across + part.x[i] - part.left, part.y[i] - part.top - down], 2 * node));
    across += part.width;
    rowHeight = Math.max(rowHeight, part.height);
  }
  return points;
}
