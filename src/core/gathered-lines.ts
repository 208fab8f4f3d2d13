export type OutputStream = 'stdout' | 'stderr';

export const DESCRIPTORS = { stdout: 1, stderr: 2 };
const GATHER_CHARACTERS = 64 * 1024;

/** What `print()` has written since its task last yielded. A write for each line would cost more than the job. */
export class GatheredLines {
  private readonly text = { stdout: '', stderr: '' };

  constructor(private readonly write: (stream: OutputStream, text: string) => void) {}

  add(stream: OutputStream, line: string): void {
    this.text[stream] += `${line}\n`;
    if (this.text[stream].length >= GATHER_CHARACTERS) this.flush();
  }

  flush(): void {
    const { stdout, stderr } = this.text;
    this.text.stdout = this.text.stderr = '';
    if (stdout !== '') this.write('stdout', stdout);
    if (stderr !== '') this.write('stderr', stderr);
  }
}
