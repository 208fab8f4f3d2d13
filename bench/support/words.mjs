import { appendFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';

const VOCABULARY = 50_000;
const FILES = 4;
const WORDS_PER_LINE = 10;
const LINES_PER_WRITE = 10_000;

/** Writes text whose words follow Zipf's law, the same on every run. */
export function writeWords(folder, total) {
  let seed = 1;
  const random = () => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647;
  };
  const letter = () => String.fromCharCode(97 + Math.floor(random() * 26));
  const spell = (_, rank) =>
    Array.from({ length: 3 + Math.floor(Math.log10(rank + 1) + random() * 3) }, letter).join('');
  const vocabulary = Array.from({ length: VOCABULARY }, spell);
  const line = () =>
    `${Array.from({ length: WORDS_PER_LINE }, () => vocabulary[Math.floor((VOCABULARY + 1) ** random()) - 1]).join(' ')}\n`;
  mkdirSync(folder, { recursive: true });
  for (let file = 0; file < FILES; file++) {
    for (let left = total / FILES / WORDS_PER_LINE; left > 0; left -= LINES_PER_WRITE) {
      appendFileSync(
        join(folder, `part-${file}.txt`),
        Array.from({ length: Math.min(left, LINES_PER_WRITE) }, line).join(''),
      );
    }
  }
}
