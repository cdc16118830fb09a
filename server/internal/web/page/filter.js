import {byId, fill, make} from './dom.js';

/** The form above the chart. A query has index, filter (key values by column) and until. */
export class Filter {
  #inputs = new Map();
  #until = null;
  #shownFor = '';

  constructor(apply) {
    byId('filter').onsubmit = event => {
      event.preventDefault();
      const given = [...this.#inputs].filter(([, input]) => input.value !== '');
      apply({filter: Object.fromEntries(given.map(([name, {value}]) => [name, value === 'NULL' ? null : value])), until: this.#until?.value.trim() ?? ''});
    };
    byId('clear').onclick = () => {
      apply({index: byId('index').value, filter: {}, until: ''});
      byId('apply').focus();
    };
    byId('index').onchange = () => apply({index: byId('index').value, filter: {}, until: ''});
  }

  /** Rebuilds the fields only if the table's layout has changed, so that the field in use keeps the focus. */
  show(shape, {index, filter, until}) {
    if (this.#shownFor !== JSON.stringify(shape)) this.#build(shape);
    this.#shownFor = JSON.stringify(shape);
    for (const [name, input] of this.#inputs) input.value = Object.hasOwn(filter, name) ? filter[name] ?? 'NULL' : '';
    if (this.#until) this.#until.value = until;
    byId('clear').hidden = !Object.keys(filter).length && !until && !(index && !shape);
  }

  focus() {
    byId('fields').querySelector('input')?.select();
  }

  #build(shape) {
    const input = placeholder => make('input', {placeholder, spellcheck: false, autocapitalize: 'none', autocomplete: 'off', maxLength: 4000});
    const field = (name, control) => make('label.field', {}, make('span', {}, name), control);
    const {key = [], choices = [], along, columns, end, unit} = shape ?? {};
    this.#inputs = new Map(key.map(name => [name, input('any')]));
    this.#until = along ? Object.assign(input(unit === 'integer' ? 'any tick' : 'YYYY-MM-DD'), {id: 'until'}) : null;
    fill(byId('fields'), [...this.#inputs].map(([name, control]) => field(name, control)),
      along && field(along === columns[end] ? 'Ended by' : 'Started by', this.#until));
    fill(byId('index'), choices.map(choice =>
      make('option', {value: choice.index, selected: choice.index === shape.index}, choice.key.join(', ') || 'nothing')));
    byId('index-choice').hidden = choices.length < 2;
    byId('apply').hidden = !key.length && !along;
  }
}
