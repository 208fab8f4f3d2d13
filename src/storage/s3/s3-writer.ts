import { BufferedWriter } from '../buffered-writer.js';
import { MIN_PART_BYTES, MultipartUpload } from './multipart-upload.js';
import { objectOf, type S3Connection } from './s3-connection.js';

const PART_BYTES = 8 * 1024 * 1024;
const NOTHING = Buffer.alloc(0);

/** An object cannot grow, so each `sync` replaces it with a longer one that starts with a copy of it. */
export class S3Writer extends BufferedWriter {
  private upload: MultipartUpload | undefined;
  private bytes = 0;
  /** The published object, as long as it is too small to be copied as a part. */
  private small: Buffer = NOTHING;

  constructor(
    private readonly connection: S3Connection,
    private readonly path: string,
    private readonly requireFolder: () => Promise<void>,
  ) {
    super();
  }

  /** Parts grow, since an object can have only 10,000. */
  protected get pieceBytes(): number {
    return PART_BYTES * (1 + Math.floor((this.upload?.partCount ?? 0) / 500));
  }

  protected async send(piece: Buffer): Promise<void> {
    if (!this.upload) {
      this.upload = new MultipartUpload(this.connection, this.path);
      if (this.bytes >= MIN_PART_BYTES) await this.upload.addCopy(this.path, this.bytes);
    }
    await this.upload.add(this.small.length > 0 ? Buffer.concat([this.small, piece]) : piece);
    this.small = NOTHING;
    this.bytes += piece.length;
  }

  protected async publish(rest: Buffer): Promise<void> {
    const isMultipart = this.bytes >= MIN_PART_BYTES;
    if (isMultipart && rest.length > 0) await this.send(rest);
    await this.requireFolder();
    if (isMultipart) {
      await this.upload?.complete();
      this.upload = undefined;
      return;
    }
    const Body = Buffer.concat([this.small, rest]);
    await this.connection.send(this.path, (s3) => s3.putObject({ ...objectOf(this.path), Body }));
    this.bytes = Body.length;
    this.small = Body.length < MIN_PART_BYTES ? Body : NOTHING;
  }

  override async close(): Promise<void> {
    await super.close();
    this.small = NOTHING;
  }

  protected override async release(): Promise<void> {
    await this.upload?.abort();
    this.upload = undefined;
  }
}
