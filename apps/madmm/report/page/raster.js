// Draws surfaces and clouds with a depth buffer of its own, so that the page needs no WebGL.

/** A normal for each corner of each triangle: smooth except across creases, however the triangles are oriented. */
function cornerNormals(positions, triangles) {
  const faces = new Float32Array(triangles.length), vertices = new Float32Array(positions.length);
  const dot = (p, i, q, j) => p[i] * q[j] + p[i + 1] * q[j + 1] + p[i + 2] * q[j + 2];
  for (let t = 0; t < triangles.length; t += 3) {
    const side = (corner, axis) =>
        positions[3 * triangles[t + corner] + axis % 3] - positions[3 * triangles[t] + axis % 3];
    for (let k = 0; k < 3; ++k) faces[t + k] = side(1, k + 1) * side(2, k + 2) - side(1, k + 2) * side(2, k + 1);
    for (let corner = t; corner < t + 3; ++corner) {
      const v = 3 * triangles[corner], sign = dot(vertices, v, faces, t) < 0 ? -1 : 1;
      for (let k = 0; k < 3; ++k) vertices[v + k] += sign * faces[t + k];
    }
  }
  const normals = new Float32Array(3 * triangles.length);
  for (let corner = 0; corner < triangles.length; ++corner) {
    const t = corner - corner % 3, v = 3 * triangles[corner];
    const face = Math.sqrt(dot(faces, t, faces, t)), vertex = Math.sqrt(dot(vertices, v, vertices, v));
    const cosine = dot(faces, t, vertices, v) / (face * vertex);
    for (let k = 0; k < 3; ++k) {
      normals[3 * corner + k] =
          Math.abs(cosine) > 0.7 ? Math.sign(cosine) * vertices[v + k] / vertex : faces[t + k] / face;
    }
  }
  return normals;
}

/** The brightness of a unit normal that faces the viewer: a lamp at the upper left, and one at the eye. */
const brightness = (x, y, z) => 0.4 + 0.36 * Math.max(0, -0.42 * x + 0.57 * y + 0.71 * z) + 0.36 * Math.max(0, z);

/**
 * What each pixel shows of a solid {positions, triangles}: three vertices, their weights, and the light there. A cloud
 * has no triangles, and may have relative `sizes` of its points.
 */
class Raster {
  constructor(width, height) {
    Object.assign(this, {width, height});
    this.depth = new Float32Array(width * height);
    this.vertices = new Uint16Array(3 * width * height);
    this.weights = new Float32Array(3 * width * height);
    this.light = new Float32Array(width * height);
  }

  /** The solid fills the raster as seen from `home`, and shrinks where it would not fit from another side. */
  draw(solid, {rotation, home = rotation, zoom = 1, shift = [0, 0]}) {
    const {positions, triangles} = solid, {width, height} = this;
    const seen = shadow(positions, rotation);
    const fit = (box) => 0.94 * Math.min(width / box.width, height / box.height);
    this.scale = zoom * Math.min(fit(seen), fit(shadow(positions, home)));
    this.screen = new Float32Array(positions.length);
    for (let i = 0; i < positions.length; i += 3) {
      const along = (row) =>
          rotation[row] * positions[i] + rotation[row + 1] * positions[i + 1] + rotation[row + 2] * positions[i + 2];
      this.screen[i] = width * (0.5 + zoom * shift[0]) + this.scale * (along(0) - seen.x);
      this.screen[i + 1] = height / 2 + width * zoom * shift[1] - this.scale * (along(3) - seen.y);
      this.screen[i + 2] = this.scale * along(6);
    }
    this.depth.fill(-Infinity);
    if (triangles) {
      solid.normals ??= cornerNormals(positions, triangles);
      for (let t = 0; t < triangles.length; t += 3) this.drawTriangle(solid, t, rotation);
    } else {
      const spacing = this.scale * Math.sqrt(seen.width * seen.height / (positions.length / 3));
      const radius = clamp(0.7 * spacing, 1.2, height / 60 + 1);
      for (let v = 0; 3 * v < positions.length; ++v) this.drawBall(v, radius * (solid.sizes?.[v] ?? 1));
    }
    return this;
  }

  drawTriangle({triangles, normals}, t, rotation) {
    const {screen, width, height, depth, vertices, weights, light} = this;
    const a = triangles[t], b = triangles[t + 1], c = triangles[t + 2];
    const ax = screen[3 * a], ay = screen[3 * a + 1], bx = screen[3 * b], by = screen[3 * b + 1];
    const cx = screen[3 * c], cy = screen[3 * c + 1];
    const area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax);
    if (area === 0) return;
    const left = Math.max(0, Math.ceil(Math.min(ax, bx, cx))), right = Math.min(width - 1, Math.max(ax, bx, cx));
    const top = Math.max(0, Math.ceil(Math.min(ay, by, cy))), bottom = Math.min(height - 1, Math.max(ay, by, cy));
    if (left > right || top > bottom) return;
    const lit = (n) => {
      const along = (row) => -Math.sign(area) *
          (rotation[row] * normals[n] + rotation[row + 1] * normals[n + 1] + rotation[row + 2] * normals[n + 2]);
      return brightness(along(0), along(3), along(6));
    };
    const litA = lit(3 * t), litB = lit(3 * t + 3), litC = lit(3 * t + 6);
    for (let y = top; y <= bottom; ++y) {
      for (let x = left; x <= right; ++x) {
        const v = ((x - ax) * (cy - ay) - (y - ay) * (cx - ax)) / area,
              w = ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / area;
        const u = 1 - v - w, pixel = y * width + x, at = 3 * pixel;
        if (u < -1e-6 || v < -1e-6 || w < -1e-6) continue;
        const z = u * screen[3 * a + 2] + v * screen[3 * b + 2] + w * screen[3 * c + 2];
        if (z <= depth[pixel]) continue;
        depth[pixel] = z;
        vertices[at] = a;
        vertices[at + 1] = b;
        vertices[at + 2] = c;
        weights[at] = u;
        weights[at + 1] = v;
        weights[at + 2] = w;
        light[pixel] = u * litA + v * litB + w * litC;
      }
    }
  }

  drawBall(vertex, radius) {
    const [cx, cy, cz] = this.screen.subarray(3 * vertex, 3 * vertex + 3);
    for (let y = Math.max(0, Math.ceil(cy - radius)); y <= Math.min(this.height - 1, cy + radius); ++y) {
      for (let x = Math.max(0, Math.ceil(cx - radius)); x <= Math.min(this.width - 1, cx + radius); ++x) {
        const nx = (x - cx) / radius, ny = (cy - y) / radius, nz = Math.sqrt(1 - nx * nx - ny * ny),
              pixel = y * this.width + x;
        if (!(cz + radius * nz > this.depth[pixel])) continue;
        this.depth[pixel] = cz + radius * nz;
        this.vertices.fill(vertex, 3 * pixel, 3 * pixel + 3);
        this.weights.fill(1 / 3, 3 * pixel, 3 * pixel + 3);
        this.light[pixel] = 0.3 + 0.7 * brightness(nx, ny, nz);
      }
    }
  }

  /** How many pixels show each vertex. */
  coverage() {
    const counts = new Float32Array(this.screen.length / 3);
    this.weights.forEach((weight, at) => { counts[this.vertices[at]] += weight; });
    return counts;
  }

  /** The one that a pixel mostly shows, or −1. */
  vertexAt(x, y) {
    const pixel = Math.floor(y) * this.width + Math.floor(x), weights = this.weights.subarray(3 * pixel, 3 * pixel + 3);
    return this.depth[pixel] > -Infinity ? this.vertices[3 * pixel + weights.indexOf(Math.max(...weights))] : -1;
  }

  /** Where a vertex is, and whether the solid hides it. */
  locate(vertex) {
    const [x, y, z] = this.screen.subarray(3 * vertex, 3 * vertex + 3);
    return {x, y, hidden: this.depth[Math.round(y) * this.width + Math.round(x)] > z + 0.02 * this.scale};
  }

  /** `colours` has three bytes for each vertex. */
  paint(pen, colours, left = 0) {
    const {depth, vertices, weights, light} = this;
    const image = new ImageData(this.width, this.height), bytes = image.data;
    for (let pixel = 0; pixel < depth.length; ++pixel) {
      if (depth[pixel] === -Infinity) continue;
      const at = 3 * pixel, a = 3 * vertices[at], b = 3 * vertices[at + 1], c = 3 * vertices[at + 2];
      for (let k = 0; k < 3; ++k) {
        bytes[4 * pixel + k] = light[pixel] *
            (weights[at] * colours[a + k] + weights[at + 1] * colours[b + k] + weights[at + 2] * colours[c + k]);
      }
      bytes[4 * pixel + 3] = 255;
    }
    pen.putImageData(image, left, 0);
  }
}
