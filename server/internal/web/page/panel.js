import {button, byId, counted, fill, make, messageOf} from './dom.js';
import {isUnknown, isUnnamed} from './time.js';

const LIST_LENGTH = 8;

/** The column beside the chart: lists of conflicts and unknowns, or the details of one choice. */
export class Panel {
  /** actions has chooseConflict(conflict), chooseUnknown(name), findRow(row) and close(). */
  constructor(actions) {
    this.actions = actions;
  }

  listConflicts(sheet, audit) {
    const {conflicts, busy, more, error} = audit;
    const item = conflict => {
      const own = conflict.members.find(member => member.id && !member.columns);
      const lane = own && sheet.describeKey(own);
      return button('.item', () => this.actions.chooseConflict(conflict), make('i.warning'),
        make('b', {}, lane || `Conflict ${conflict.number}`), make('span.quiet', {}, `${constraintsOf(conflict)}, ${counted(conflict.members.length, 'row')}`));
    };
    fill(byId('conflicts'),
      make('h2', {}, 'Conflicts', conflicts.length > 0 && make('span.count.bad', {}, conflicts.length.toLocaleString('en') + (more ? '+' : ''))),
      make('p.quiet', {role: 'status'}, busy ? 'Looking for conflicts…' : !conflicts.length && !error && 'None: the rows agree with every key, fact and rule.'),
      error && make('p.error', {}, `The audit did not finish, so a row without a mark may still be in conflict. ${messageOf(error)}`),
      paged(conflicts, item),
      more && !busy && make('p.quiet', {}, 'The table has more, which are not marked yet. ', button('.link', () => audit.findMore(), 'Find more')));
  }

  listUnknowns(sheet) {
    const names = sheet?.unknowns ?? [];
    const title = name => {
      const key = isUnnamed(name) && sheet.describeKey(sheet.rows.find(row => sheet.periodOf(row).includes(name)));
      return key ? `? in ${key}` : name;
    };
    fill(byId('unknowns'), names.length > 0 && [
      make('h2', {}, 'Unknowns on this page', make('span.count', {}, names.length.toLocaleString('en'))),
      paged(names, name => button('.item', () => this.actions.chooseUnknown(name), make('i.sample.possible'),
        make('b', {}, title(name)), make('span.quiet', {}, prose(sheet.describeWindow(name))))),
    ]);
  }

  showRow(sheet, row) {
    const {certain} = sheet.extentOf(row), unknowns = sheet.periodOf(row).filter(isUnknown);
    const [start, end] = sheet.periodOf(row), from = sheet.windows[start]?.latest ?? start, until = sheet.windows[end]?.earliest ?? end;
    const solved = unknowns.every(name => sheet.windows[name]);
    this.#open(['Row'],
      make('p', {}, certain.from < certain.to ? prose(`Certain from ${from} until ${until}.`)
        : solved ? 'No instant is certain: the row may lie anywhere in its faint bar.' : 'The window of an end was not found, so nothing is drawn as certain.'),
      make('dl.cells', {}, sheet.shape.columns.map((name, i) => [make('dt', {}, name), make('dd', {}, this.#cell(sheet, row, i))])));
  }

  /** repairs is a promise. others are the further conflicts of the row that was chosen. */
  showConflict(sheet, conflict, repairs, others) {
    const readable = conflict.members.filter(member => member.id);
    const mirrored = readable.length === 2 && readable.every(member => / overlaps? /.test(member.detail));
    const reasons = [...new Set(readable.slice(0, mirrored ? 1 : undefined).map(member => member.detail))];
    this.#open([make('i.warning'), `Conflict ${conflict.number}`],
      make('p.quiet', {}, `Under ${constraintsOf(conflict)}, ${conflict.members.length > 1 ? 'these rows cannot all hold' : 'this row cannot hold'}.`),
      conflict.members.map(member => this.#finding(sheet, member)),
      make('h3', {}, 'Reason'), reasons.map(reason => make('p.reason', {}, prose(reason))),
      make('h3', {}, 'Repair'), awaited(repairs, 'Finding a repair…', statements => statements.length ? [
        statements.map(statement => copyable(`${statement};`)),
        make('p.quiet', {}, `Run ${statements.length > 1 ? 'these' : 'this'} in a SQL client, then refresh. This page changes nothing.`),
      ] : make('p.quiet', {}, 'The repair changes a row that is not shown here, or that you may not read. SELECT * FROM REPAIRS() lists them all.')),
      others.length > 0 && [make('h3', {}, 'The same row is also in'), paged(others, other => this.#conflictLink(other))]);
  }

  /** explanation is a promise. */
  showUnknown(sheet, name, explanation) {
    const because = (title, findings) => [
      make('h3', {}, title),
      findings.map(finding => this.#finding(sheet, finding, finding.detail)),
    ];
    this.#open([make('i.sample.possible'), name], awaited(explanation, 'Finding its window…', found => [
      make('dl.window', {},
        make('div', {}, make('dt', {}, 'Earliest'), make('dd', {}, found.earliest ?? 'no bound')),
        make('div', {}, make('dt', {}, 'Latest'), make('dd', {}, found.latest ?? 'no bound'))),
      found.runCount === 1 && make('p.quiet', {}, 'Every time in this window is possible.'),
      found.runCount === 0 && make('p.quiet', {}, 'Whether this window has gaps could not be found.'),
      found.runCount > 1 && [
        make('p', {}, `The window has gaps. It can lie in ${counted(found.runCount, 'run')}${found.runCount > found.runs.length ? ', which begin' : ''}:`),
        paged(found.runs, ([low, high]) => make('span', {}, low === high ? low : `${low ?? 'any time'} to ${high ?? 'any time'}`)),
      ],
      found.notEarlier && because('Why not earlier', found.notEarlier),
      found.notLater && because('Why not later', found.notLater),
      found.gaps?.map((findings, i) => because(`Why not between ${found.runs[i][1]} and ${found.runs[i + 1][0]}`, findings)),
    ]));
  }

  close() {
    fill(byId('detail')).hidden = true;
    byId('overview').hidden = false;
  }

  #open(title, ...content) {
    const heading = make('h2', {tabIndex: -1}, title);
    const close = Object.assign(button('.close', () => this.actions.close(), '×'), {ariaLabel: 'Close the details', title: 'Close (Esc)'});
    fill(byId('detail'), make('header', {}, heading, close), content).hidden = false;
    byId('overview').hidden = true;
    byId('detail').scrollTop = byId('detail').parentElement.scrollTop = 0;
    heading.focus({preventScroll: true});
  }

  #conflictLink(conflict) {
    return button('.item', () => this.actions.chooseConflict(conflict), make('i.warning'),
      make('b', {}, `Conflict ${conflict.number}`), make('span.quiet', {}, constraintsOf(conflict)));
  }

  #cell(sheet, row, i) {
    const cell = row.cells[i];
    if (cell === null) return make('span.quiet', {}, 'NULL');
    const isEnd = !row.columns && (i === sheet.shape.start || i === sheet.shape.end);
    return isEnd && isUnknown(cell) ? button('.link', () => this.actions.chooseUnknown(cell), cell) : make('bdi', {}, prose(cell));
  }

  #finding(sheet, finding, remark) {
    if (!finding.id) return make('div.card.quiet', {}, `A row that you may not read, under ${finding.constraint}.`);
    const names = finding.columns ?? sheet.shape.columns, {start, end} = sheet.shape, isOwn = !finding.columns;
    const pair = i => make('span.pair', {}, make('span.quiet', {}, names[i]), ' ', this.#cell(sheet, finding, i));
    return make('div.card', {},
      make('div.title', {},
        isOwn ? make('b', {}, this.#cell(sheet, finding, start), ' → ', this.#cell(sheet, finding, end)) : make('b', {}, finding.table),
        isOwn && button('.link', () => this.actions.findRow(finding), 'Show')),
      make('div.pairs', {}, names.map((_, i) => !(isOwn && (i === start || i === end)) && pair(i))),
      remark && make('p.reason', {}, prose(remark)));
  }
}

const constraintsOf = conflict => [...new Set(conflict.members.map(member => member.constraint))].join(', ');

/** Keeps a line from breaking within a date or the name of an unknown. */
const prose = text => text.split(/(\[?\d{4}-\d\d-\d\d|\?[\w.:]{1,30})/).map((piece, i) => i % 2 ? make('span.unbroken', {}, piece) : piece);

/** A list that grows when asked to, so that thousands of items cost nothing until then. */
function paged(items, render) {
  const list = make('ul.list');
  const grow = count => {
    const added = items.slice(list.children.length, list.children.length + count).map(item => make('li', {}, render(item)));
    list.append(...added);
    more.hidden = list.children.length === items.length;
    return added;
  };
  const more = button('.link.more', () => grow(50)[0].firstChild.focus(), 'Show more');
  grow(LIST_LENGTH);
  return [list, more];
}

function awaited(promise, meanwhile, render) {
  const place = make('div', {ariaLive: 'polite'}, make('p.quiet', {}, meanwhile));
  promise.then(value => fill(place, render(value)), error => fill(place, make('p.error', {}, messageOf(error))));
  return place;
}

function copyable(statement) {
  const text = make('pre', {}, statement);
  const copy = button('.link', async () => {
    getSelection().selectAllChildren(text);
    // A browser gives the clipboard only to a secure page. On any other, the text is selected for the user to copy.
    copy.textContent = await navigator.clipboard?.writeText(statement).then(() => 'Copied', () => null) ?? 'Selected';
  }, 'Copy');
  return make('div.statement', {}, text, copy);
}
