// A slot is four neighbouring words.
export const FINGERPRINT = 0;
export const CHUNK = 1;
export const OFFSET = 2;
/** Zero in an empty slot. */
export const LENGTH = 3;
export const SLOT = 4;

const FIRST_CAPACITY = 8;

/** FNV-1a, then MurmurHash3's finalizer. Not the key's own hash: Java's collides too often, and each collision is a read. */
export function fingerprintOf(bytes: Uint8Array): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < bytes.length; i++) hash = Math.imul(hash ^ bytes[i], 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** Where records lie, by fingerprint. It holds no keys, so several slots may match. Open addressing, off the heap. */
export class IndexShard {
  words = new Int32Array(FIRST_CAPACITY * SLOT);
  private size = 0;

  /** The first slot with this fingerprint, or the next one after `previous`; -1 if there is none. */
  find(fingerprint: number, previous?: number): number {
    const { words } = this;
    let at = previous === undefined ? this.home(fingerprint) : this.next(previous);
    for (; words[at + LENGTH] !== 0; at = this.next(at)) if (words[at + FINGERPRINT] === fingerprint) return at;
    return -1;
  }

  insert(fingerprint: number, chunk: number, offset: number, length: number): void {
    if (++this.size * SLOT > this.words.length * 0.8) this.resize(this.words.length * 2);
    this.place(this.vacancy(fingerprint), fingerprint, chunk, offset, length);
  }

  place(at: number, fingerprint: number, chunk: number, offset: number, length: number): void {
    const { words } = this;
    words[at + FINGERPRINT] = fingerprint;
    words[at + CHUNK] = chunk;
    words[at + OFFSET] = offset;
    words[at + LENGTH] = length;
  }

  /** Moves later slots of the same run back, so that no tombstone is needed. */
  remove(position: number): void {
    const { words } = this;
    const mask = words.length - 1;
    let hole = position;
    for (let at = this.next(hole); words[at + LENGTH] !== 0; at = this.next(at)) {
      if (((at - this.home(words[at + FINGERPRINT])) & mask) < ((at - hole) & mask)) continue;
      words.copyWithin(hole, at, at + SLOT);
      hole = at;
    }
    words[hole + LENGTH] = 0;
    if (--this.size * SLOT * 16 < words.length && words.length > 64 * SLOT) this.resize(words.length / 4);
  }

  private home(fingerprint: number): number {
    return (fingerprint << 2) & (this.words.length - 1);
  }

  private next(at: number): number {
    return (at + SLOT) & (this.words.length - 1);
  }

  private vacancy(fingerprint: number): number {
    let at = this.home(fingerprint);
    while (this.words[at + LENGTH] !== 0) at = this.next(at);
    return at;
  }

  private resize(length: number): void {
    const old = this.words;
    this.words = new Int32Array(length);
    for (let at = 0; at < old.length; at += SLOT) {
      if (old[at + LENGTH] === 0) continue;
      const fingerprint = old[at + FINGERPRINT];
      this.place(this.vacancy(fingerprint), fingerprint, old[at + CHUNK], old[at + OFFSET], old[at + LENGTH]);
    }
  }
}
