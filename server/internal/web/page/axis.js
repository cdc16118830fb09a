import {fill, make} from './dom.js';

const TICK_PIXELS = 76;

/** The span of time in view, its ticks, and the gestures that move it. */
export class Axis {
  from = 0;
  to = 1;
  width = 1;
  #frame = 0;

  /** draw is called once for each frame in which the view has changed. */
  constructor({ruler, grid, surface, draw}) {
    Object.assign(this, {ruler, grid, draw});
    new ResizeObserver(() => this.#changed()).observe(ruler);
    this.#followPointers(surface);
    surface.addEventListener('wheel', event => this.#followWheel(event), {passive: false});
  }

  pixel(position) {
    return (position - this.from) / (this.to - this.from) * this.width;
  }

  /** Shows a span with a margin, or the present if it is null. */
  fit(span) {
    const now = this.clock.isCalendar ? Date.now() * 1000 : 0, {from, to} = span ?? {from: now, to: now};
    const margin = (to - from) * 0.07 || 10 * this.clock.unit;
    this.#show(from - margin, to + margin);
  }

  /** Magnifies by a factor, around a fraction of the width. */
  zoom(factor, around = 0.5) {
    const length = this.to - this.from, centre = this.from + length * around;
    const next = Math.max(length / factor, this.clock.narrowest(centre));
    this.#show(centre - next * around, centre + next * (1 - around));
  }

  pan(fraction) {
    const distance = (this.to - this.from) * fraction;
    this.#show(this.from + distance, this.to + distance);
  }

  /** Pans just enough for a span to be partly in view. */
  reveal({from, to}) {
    const length = this.to - this.from;
    if (to <= this.from) this.pan((Math.max(from, to - length * 0.8) - this.from) / length - 0.1);
    else if (from >= this.to) this.pan((Math.min(to, from + length * 0.8) - this.to) / length + 0.1);
  }

  #show(from, to) {
    const [low, high] = this.clock.limits.map(limit => limit * 1.1);
    const length = Math.min(Math.max(to - from, this.clock.narrowest(from)), high - low);
    this.from = Math.min(Math.max(from - (length - (to - from)) / 2, low), high - length);
    this.to = this.from + length;
    this.#changed();
  }

  #changed() {
    this.#frame ||= requestAnimationFrame(() => this.redraw());
  }

  redraw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    this.width = this.ruler.clientWidth;
    if (!this.clock || !this.width) return;
    const digits = this.clock.isCalendar ? 0 : Math.round(Math.max(-this.from, this.to)).toLocaleString('en').length;
    const ticks = this.clock.ticks(this.from, this.to, (this.to - this.from) / this.width * Math.max(TICK_PIXELS, 8 * digits + 16));
    const placed = (element, tick) => {
      element.style.left = `${Math.round(this.pixel(tick.at))}px`;
      return element;
    };
    fill(this.ruler, ticks.map((tick, i) =>
      placed(make('div.tick', {}, make('small', {}, tick.context !== ticks[i - 1]?.context && tick.context), tick.label), tick)));
    // A label that the edge would cut off is dropped, because part of it could be read as another time.
    const last = ticks.length > 1 && this.ruler.lastChild;
    if (last && last.offsetLeft + last.scrollWidth > this.width) fill(last);
    fill(this.grid, ticks.map(tick => placed(make('i'), tick)));
    this.draw();
  }

  #fractionAt(x) {
    return Math.min(Math.max((x - this.ruler.getBoundingClientRect().left) / this.width, 0), 1);
  }

  // The wheel alone scrolls the lanes, except over the ruler. A pinch on a touchpad comes with Ctrl.
  #followWheel(event) {
    const scale = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30, across = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!this.clock) return;
    if (across || event.shiftKey) this.pan((across ? event.deltaX : event.deltaY) * scale / this.width);
    else if (event.ctrlKey || event.metaKey || this.ruler.contains(event.target)) {
      this.zoom(2 ** (-Math.min(Math.max(event.deltaY * scale, -60), 60) / 120), this.#fractionAt(event.clientX));
    } else return;
    event.preventDefault();
  }

  // One pointer drags, and two pinch. Capturing a pointer keeps a drag from ending in a click on a row.
  #followPointers(surface) {
    const pointers = new Map(), SLACK = 4;
    surface.addEventListener('pointerdown', event => {
      if (event.button === 0 && this.clock && event.target.closest('.track, #axis')) pointers.set(event.pointerId, event.clientX);
    });
    surface.addEventListener('pointermove', ({pointerId, clientX}) => {
      const last = pointers.get(pointerId);
      if (last === undefined || !surface.hasPointerCapture(pointerId) && Math.abs(clientX - last) < SLACK) return;
      surface.setPointerCapture(pointerId);
      pointers.set(pointerId, clientX);
      const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
      if (other === undefined) this.pan((last - clientX) / this.width);
      else this.zoom(Math.max(Math.abs(clientX - other), 10) / Math.max(Math.abs(last - other), 10), this.#fractionAt(other));
    });
    for (const type of ['pointerup', 'pointercancel']) window.addEventListener(type, event => pointers.delete(event.pointerId));
  }
}
