/** Objects used as dictionaries have endless shapes; past these limits they go through the codec. */
const MAX_NODES = 2048;
const MAX_FIELDS = 128;

class ShapeNode {
  shape: number | undefined = undefined;
  lastName: string | undefined = undefined;
  lastChild: ShapeNode | undefined = undefined;
  children: Map<string, ShapeNode> | undefined = undefined;
}

/** Numbers the sequences of field names that an edge has carried, so that each crosses a channel once. */
export class ShapeIndex {
  /** Of each shape, by its number. */
  readonly names: string[][] = [];
  private readonly root = new ShapeNode();
  private nodes = 0;

  /** Undefined if the object must go through the codec. */
  shapeOf(object: object): number | undefined {
    let node: ShapeNode | undefined = this.root;
    for (const name in object) {
      node = node.lastName === name ? node.lastChild : this.child(node, name);
      if (node === undefined) return undefined;
    }
    node.shape ??= this.number(Object.keys(object));
    return node.shape;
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

  private number(names: string[]): number | undefined {
    return names.length > MAX_FIELDS ? undefined : this.names.push(names) - 1;
  }
}
