import {shown} from './dom.js';
import {Clock, isUnknown} from './time.js';

/** The least share of a fitted view that goes to a row without an end, so that it can be read. */
const OPEN_SHARE = 1 / 6;

/** One page of a table: its lanes, and what follows from their rows and the windows of their unknowns. */
export class Sheet {
  /** until is the filter's time, or empty. */
  constructor({shape, lanes, windows}, until) {
    Object.assign(this, {shape, lanes, windows, until, clock: new Clock(shape.unit)});
    for (const lane of lanes) this.setStretch(lane, lane, {until, skip: 0}, []);
  }

  /** Gives a lane the segment that was read from a cursor. trail holds the cursors of the segments before it. */
  setStretch(lane, {rows, amid, next, gappy, windows}, from, trail) {
    Object.assign(this.windows, windows);
    const along = row => row.cells[this.shape.columns.indexOf(this.shape.along)];
    const passes = row => !this.until || this.rangeOf(along(row))[0] <= this.clock.position(this.until);
    const known = this.shape.along ? rows.map(along).filter(time => !isUnknown(time)) : [];
    // The times that other segments cover are marked, because an empty track would suggest that nothing happened then.
    const unread = [
      next && known.length > 0 && {side: 'Earlier', from: -Infinity, to: this.clock.position(next.until || known.at(-1))},
      trail.length > 0 && known.length > 0 && {side: 'Later', from: this.clock.position(known[0]), to: Infinity},
    ].filter(Boolean);
    Object.assign(lane, {rows: [...rows, ...amid.filter(passes)], next, gappy, from, trail, unread});
  }

  get rows() {
    return this.lanes.flatMap(lane => lane.rows);
  }

  periodOf(row) {
    return [row.cells[this.shape.start], row.cells[this.shape.end]];
  }

  /** The least and greatest position of an endpoint. One whose window was not found may lie anywhere. */
  rangeOf(time) {
    if (!isUnknown(time)) return [this.clock.position(time), this.clock.position(time)];
    const {earliest, latest} = this.windows[time] ?? {};
    return [earliest ? this.clock.position(earliest) : -Infinity, latest ? this.clock.position(latest) : Infinity];
  }

  /** Where a row lies in some world, and in every world. The second is empty if its from is not before its to. */
  extentOf(row) {
    const [start, end] = this.periodOf(row).map(time => this.rangeOf(time));
    return {possible: {from: start[0], to: end[1]}, certain: {from: start[1], to: end[0]}};
  }

  /** The span that holds the endpoints of some rows, or null if none has a finite position. */
  spanOf(rows) {
    const finite = rows.flatMap(row => this.periodOf(row)).flatMap(time => this.rangeOf(time)).filter(Number.isFinite);
    const ordinary = finite.filter(position => this.clock.isOrdinary(position));
    const positions = ordinary.length ? ordinary : finite;
    if (!positions.length) return null;
    const from = Math.min(...positions), to = Math.max(...positions), room = (to - from) * OPEN_SHARE;
    const extents = rows.map(row => this.extentOf(row).possible);
    return {
      from: Math.min(from, ...extents.filter(extent => extent.from < from && extent.to >= from).map(extent => extent.to - room)),
      to: Math.max(to, ...extents.filter(extent => extent.to > to && extent.from <= to).map(extent => extent.from + room)),
    };
  }

  get unknowns() {
    return [...new Set(this.rows.flatMap(row => this.periodOf(row)).filter(isUnknown))];
  }

  /** The cells of a row that say which lane it belongs to. */
  keyOf(row) {
    return this.shape.key.map(name => row.cells[this.shape.columns.indexOf(name)]);
  }

  describeKey(row) {
    return this.keyOf(row).map((cell, i) => `${this.shape.key[i]} ${shown(cell)}`).join(', ');
  }

  /** The cells that tell a row from the others of its lane. A column named id is used only if there is no other. */
  captionOf(row) {
    const {columns, key, start, end} = this.shape;
    const others = columns.map((_, i) => i).filter(i => i !== start && i !== end && !key.includes(columns[i]) && row.cells[i]);
    const telling = others.filter(i => columns[i].toLowerCase() !== 'id');
    return (telling.length ? telling : others).slice(0, 3).map(i => row.cells[i].slice(0, 80)).join(' · ');
  }

  nameOf(lane) {
    return lane.label.length ? lane.label.map(cell => shown(cell) || '(empty)').join(' · ') : 'All rows';
  }

  describeWindow(name) {
    if (!this.windows[name]) return 'window not found';
    const {earliest, latest} = this.windows[name];
    if (earliest && latest) return earliest === latest ? `exactly ${earliest}` : `${earliest} to ${latest}`;
    if (earliest || latest) return earliest ? `${earliest} or later` : `${latest} or earlier`;
    return 'any time';
  }

  describe(row) {
    const [start, end] = this.periodOf(row).map(time => isUnknown(time) ? `${time} (${this.describeWindow(time)})` : time);
    return [this.captionOf(row), `from ${start} until ${end}`].filter(Boolean).join(', ');
  }
}
