// Rotations as nine numbers, row by row. The rows point right, up, and towards the viewer.

function compose(a, b) {
  return range(9).map((entry) => sum(range(3).map((k) => a[entry - entry % 3 + k] * b[3 * k + entry % 3])));
}

/** Turned about the screen's vertical, and then tipped towards the viewer. */
function turned(rotation, turn, tip = 0) {
  const [c, s, ct, st] = [Math.cos(turn), Math.sin(turn), Math.cos(tip), Math.sin(tip)];
  return compose([1, 0, 0, 0, ct, -st, 0, st, ct], compose([c, 0, s, 0, 1, 0, -s, 0, c], rotation));
}

const UPRIGHT =
    [[0, 0, 1, 1, 0, 0, 0, 1, 0], [1, 0, 0, 0, 1, 0, 0, 0, 1], [1, 0, 0, 0, 0, 1, 0, -1, 0]];  // For x, y, z.

/** The width and height of the positions' shadow, and its middle. */
function shadow(positions, rotation) {
  const [across, up] = [0, 3].map((row) => {
    let low = Infinity, high = -Infinity;
    for (let i = 0; i < positions.length; i += 3) {
      const place =
          rotation[row] * positions[i] + rotation[row + 1] * positions[i + 1] + rotation[row + 2] * positions[i + 2];
      low = Math.min(low, place);
      high = Math.max(high, place);
    }
    return [Math.max(high - low, 1e-6), (low + high) / 2];
  });
  return {width: across[0], height: up[0], x: across[1], y: up[1]};
}

/** One direction of view for some solids, which the user can turn, zoom and shift. */
class Camera {
  /** Files do not say which way is up. Most have y or z, and a figure is thinnest from the front or the side. */
  constructor(solids) {
    this.sizes = range(3).map((axis) => sum(solids.map(({positions}) => {
                                const [low, high] = extent(positions, axis, 3);
                                return high - low;
                              })));
    const [x, y, z] = this.sizes;
    this.listeners = [];
    this.setUp(y < Math.min(x, z) || (x < Math.min(y, z) && z < y) ? 2 : 1);
  }

  setUp(axis) {
    this.up = axis;
    const [across, deep] =
        [0, 6].map((row) => sum(range(3).map((k) => Math.abs(UPRIGHT[axis][row + k]) * this.sizes[k])));
    const flat = Math.min(across, deep) < 0.02 * Math.max(...this.sizes);
    this.front = turned(UPRIGHT[axis], deep > across ? Math.PI / 2 : 0);
    this.home = flat ? this.front : turned(this.front, -0.3, 0.15);
    this.look(this.home);
  }

  look(rotation) {
    Object.assign(this, {rotation, zoom: 1, shift: [0, 0]});
    this.changed();
  }

  changed() {
    this.listeners.forEach((listener) => listener());
  }

  attach(canvas) {
    addGestures(canvas, {
      drag: (dx, dy, event) => {
        const pace = Math.min(8, canvas.clientWidth / 100);
        if (event.shiftKey)
          this.shift = [this.shift[0] + dx / this.zoom, this.shift[1] + dy / this.zoom];
        else
          this.rotation = turned(this.rotation, pace * dx, pace * dy);
        this.changed();
      },
      zoom: (factor) => {
        this.zoom = clamp(this.zoom * factor, 0.5, 50);
        this.changed();
      },
      reset: () => this.look(this.home),
    });
  }

  upMenu(changed = () => {}) {
    return menu("Up is", ["x", "y", "z"], this.up, (axis) => {
      this.setUp(axis);
      changed();
    });
  }
}

const TURNING_HINT = "Drag to turn, with Shift to move; Ctrl and the wheel zoom; a double click resets.";
