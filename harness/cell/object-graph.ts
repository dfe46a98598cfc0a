/** Arrays, plain objects and instances of classes. Functions, maps and native objects hide their state. */
function isOpen(value: unknown): value is object {
  return Array.isArray(value) || Object.prototype.toString.call(value) === "[object Object]";
}

/** Roughly the bytes that an object's fields hold, however deep. */
export function footprint(root: unknown): number {
  const reached = new Set([root]);
  let bytes = 0;
  for (const value of reached) {
    if (ArrayBuffer.isView(value)) bytes += value.byteLength;
    if (!isOpen(value)) continue;
    const fields = Array.isArray(value)
      ? value
      : Object.values(Object.getOwnPropertyDescriptors(value)).map((f) => f.value);
    bytes += 8 * fields.length;
    for (const field of fields) if (typeof field === "object") reached.add(field);
  }
  return bytes;
}

/** A copy of an object's fields, however deep, in objects of the same classes. What hides its state is shared. */
export function deepCopy<T>(value: T, copies = new Map<unknown, unknown>()): T {
  if (copies.has(value)) return copies.get(value) as T;
  if (ArrayBuffer.isView(value) && !(value instanceof DataView)) {
    // Every kind of typed array has this one method, and a Buffer's own would not copy.
    const copy = Uint8Array.prototype.slice.call(value);
    copies.set(value, copy);
    return copy as T;
  }
  if (!isOpen(value)) return value;
  const copy = Array.isArray(value) ? [] : Object.create(Object.getPrototypeOf(value));
  copies.set(value, copy);
  for (const [name, field] of Object.entries(Object.getOwnPropertyDescriptors(value))) {
    Object.defineProperty(copy, name, "value" in field ? { ...field, value: deepCopy(field.value, copies) } : field);
  }
  return copy;
}
