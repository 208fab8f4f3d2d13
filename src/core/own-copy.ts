let copies = 0;

/**
 * The same function, compiled afresh. V8 learns types per function, so code that all operators share sees them all and
 * inlines none. A copy that is called once, to make one closure, sees one operator and treats its arguments as constants.
 *
 * The copy is made from the source text: `factory` may use its parameters and globals, and nothing else.
 */
export function ownCopy<Factory extends (...parameters: never[]) => unknown>(factory: Factory): Factory {
  // The number keeps V8 from finding the text in its cache.
  return new Function(`'use strict'; return ${factory} // ${copies++}`)() as Factory;
}

/** The same function, but never inlined: or each of its callers would be compiled with the whole chain inside. */
export function opaque<Action extends (...parameters: never[]) => unknown>(action: Action): Action {
  return new Proxy(action, {});
}

/**
 * `if (isDue) action(first, second)`, for an opaque action that a hot path first needs late, such as at a checkpoint.
 * V8 compiles only the branches that it has seen taken, and starts over when another is. This one it has seen.
 */
export function rarely<A, B>(isDue: boolean, action: (first: A, second: B) => void, first: A, second: B): void {
  if (isDue) action(first, second);
}

for (let i = 0; i < 200; i++) rarely(true, i % 2 === 0 ? Number : String, 0, 0);

/** V8 takes a field for a constant until it first changes, and then throws away all the code that reads it. */
export function expectChanges(object: object, ...fields: string[]): void {
  const values = object as Record<string, unknown>;
  for (const field of fields) {
    const value = values[field];
    values[field] = typeof value === 'number' ? Number(value === 0) : null;
    values[field] = value;
  }
}
