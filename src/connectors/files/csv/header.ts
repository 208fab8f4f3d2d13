import { TamiasError } from '../../../core/errors.js';
import { closest, printable, shorten } from '../../../core/text.js';

/** What is left of a name without its case, spaces and punctuation. */
const essenceOf = (name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}]/gu, '') || name.trim();

/** The places in the header that fit a column best. */
export function placesOf(column: string, names: string[]): number[] {
  const ways = [(name: string) => name, (name: string) => name.trim().toLowerCase(), essenceOf];
  for (const simplify of ways) {
    const wanted = simplify(column);
    const places = names.flatMap((name, index) => (simplify(name) === wanted ? index : []));
    if (places.length > 0) return places;
  }
  return [];
}

/** Each column's place in a row. */
export function matchHeader(path: string, columns: string[], names: string[]): number[] {
  return columns.map((column) => {
    const places = placesOf(column, names);
    if (places.length === 1) return places[0];
    if (places.length > 1) {
      const numbers = places.map((place) => place + 1).join(' and ');
      throw new TamiasError('BAD_INPUT', `Columns ${numbers} of ${path} are both named "${column}".`, {
        hint: 'Rename one of them in the header.',
      });
    }
    const near = closest(column, names);
    const shown = printable(shorten(names.join(', '), 200));
    throw new TamiasError('BAD_INPUT', `${path} has no column "${column}". Its header seems to be: ${shown}`, {
      hint: near
        ? `Did you mean "${printable(near)}"?`
        : 'Correct the name, set the separator option, or set header: false if the file has none.',
    });
  });
}
