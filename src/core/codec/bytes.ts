/** Below this length a loop in JavaScript beats the call into Node's native string code. */
const SHORT_TEXT = 48;
const SHORT_RANGE = 64;

export class ByteWriter {
  length = 0;
  private buffer: Buffer;
  private view: DataView;

  constructor(capacity = 256) {
    this.buffer = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.buffer.buffer);
  }

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  /** An unsigned 32-bit number in groups of seven bits, lowest first. */
  varint(value: number): void {
    this.reserve(5);
    let rest = value >>> 0;
    while (rest > 127) {
      this.buffer[this.length++] = rest | 128;
      rest >>>= 7;
    }
    this.buffer[this.length++] = rest;
  }

  /** `byte` and `varint` in one call, which is most of what a snapshot writes. */
  tagged(tag: number, value: number): void {
    this.reserve(6);
    const { buffer } = this;
    let at = this.length;
    let rest = value;
    buffer[at++] = tag;
    for (; rest & ~127; rest >>>= 7) buffer[at++] = rest | 128;
    buffer[at] = rest;
    this.length = at + 1;
  }

  uint32(value: number): void {
    this.reserve(4);
    this.view.setUint32(this.length, value, true);
    this.length += 4;
  }

  patchUint32(position: number, value: number): void {
    this.view.setUint32(position, value, true);
  }

  float64(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.length, value, true);
    this.length += 8;
  }

  bytes(value: Uint8Array): void {
    this.varint(value.length);
    this.raw(value);
  }

  /** `raw` for a part of `source`. Making a view of it would cost more than copying a few bytes one by one. */
  rawRange(source: Uint8Array, start: number, end: number): void {
    if (end - start > SHORT_RANGE) {
      this.raw(source.subarray(start, end));
      return;
    }
    this.reserve(end - start);
    const { buffer } = this;
    let at = this.length;
    for (let i = start; i < end; i++) buffer[at++] = source[i];
    this.length = at;
  }

  raw(value: Uint8Array): void {
    this.reserve(value.length);
    this.buffer.set(value, this.length);
    this.length += value.length;
  }

  /** Latin-1 where it fits, else UTF-16: both keep every code unit, lone surrogates included. */
  string(value: string): void {
    const count = value.length;
    if (count < SHORT_TEXT && this.shortLatin1(value)) return;
    const wide = /[\u0100-\uffff]/.test(value);
    this.varint(count * 2 + (wide ? 1 : 0));
    this.reserve(wide ? count * 2 : count);
    this.length += this.buffer.write(value, this.length, wide ? 'utf16le' : 'latin1');
  }

  /** What has been written, valid until the next write. */
  peek(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  /** A copy of what has been written; the writer starts over. */
  take(): Uint8Array {
    const bytes = new Uint8Array(this.peek());
    this.length = 0;
    return bytes;
  }

  private shortLatin1(value: string): boolean {
    this.reserve(value.length + 1);
    const { buffer, length } = this;
    for (let i = 0; i < value.length; i++) {
      const unit = value.charCodeAt(i);
      if (unit > 255) return false;
      buffer[length + 1 + i] = unit;
    }
    buffer[length] = value.length * 2;
    this.length += value.length + 1;
    return true;
  }

  private reserve(count: number): void {
    if (this.length + count > this.buffer.length) this.grow(count);
  }

  private grow(count: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(this.buffer.length * 2, this.length + count));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
    this.view = new DataView(larger.buffer);
  }
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export class ByteReader {
  position = 0;
  private readonly buffer: Buffer;

  constructor(bytes: Uint8Array) {
    this.buffer = asBuffer(bytes);
  }

  get done(): boolean {
    return this.position >= this.buffer.length;
  }

  byte(): number {
    return this.buffer[this.position++];
  }

  varint(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.buffer[this.position++];
      value |= (byte & 127) << shift;
      if (!(byte & 128)) return value >>> 0;
    }
  }

  uint32(): number {
    this.position += 4;
    return this.buffer.readUInt32LE(this.position - 4);
  }

  float64(): number {
    this.position += 8;
    return this.buffer.readDoubleLE(this.position - 8);
  }

  /** A view, not a copy. */
  bytes(): Buffer {
    const length = this.varint();
    this.position += length;
    return this.buffer.subarray(this.position - length, this.position);
  }

  string(): string {
    const header = this.varint();
    const wide = header & 1;
    const start = this.position;
    this.position += (header >>> 1) << wide;
    return this.buffer.toString(wide ? 'utf16le' : 'latin1', start, this.position);
  }
}
