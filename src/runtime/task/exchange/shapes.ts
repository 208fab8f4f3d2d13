/** Objects used as dictionaries have endless shapes; past these limits they go through the codec. */
const MAX_NODES = 2048;
const MAX_FIELDS = 128;

class ShapeNode {
  id = -1;
  lastName: string | undefined = undefined;
  lastChild: ShapeNode | undefined = undefined;
  children: Map<string, ShapeNode> | undefined = undefined;
}

/** Numbers the sequences of field names that a channel has carried, so that each is sent once. */
export class ShapeIndex {
  /** Numbered since the last batch. */
  unsent: string[][] | undefined;
  private readonly root = new ShapeNode();
  private nodes = 0;
  private shapes = 0;

  /** -1 if the object must go through the codec. */
  idOf(object: object): number {
    let node: ShapeNode | undefined = this.root;
    for (const name in object) {
      node = node.lastName === name ? node.lastChild : this.child(node, name);
      if (node === undefined) return -1;
    }
    return node.id >= 0 ? node.id : this.number(node, Object.keys(object));
  }

  private child(parent: ShapeNode, name: string): ShapeNode | undefined {
    let child = parent.children?.get(name);
    if (!child) {
      if (this.nodes === MAX_NODES || name === '__proto__') return undefined;
      this.nodes++;
      child = new ShapeNode();
      parent.children ??= new Map();
      parent.children.set(name, child);
    }
    parent.lastName = name;
    parent.lastChild = child;
    return child;
  }

  private number(node: ShapeNode, names: string[]): number {
    if (names.length > MAX_FIELDS) return -1;
    this.unsent ??= [];
    this.unsent.push(names);
    node.id = this.shapes++;
    return node.id;
  }
}

export type ObjectReader = (source: { readValue(): unknown }) => object;

const readers = new Map<string, ObjectReader>();

/** Compiles an object literal for the shape, which V8 builds several times faster than by setting fields by name. */
export function readerFor(names: string[]): ObjectReader {
  const literal = `{${names.map((name) => `${JSON.stringify(name)}:source.readValue()`).join(',')}}`;
  const reader = readers.get(literal) ?? (new Function('source', `return ${literal}`) as ObjectReader);
  if (readers.size < MAX_NODES) readers.set(literal, reader);
  return reader;
}
