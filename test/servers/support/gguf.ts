// Writes version 3 of the GGUF file format, with 32-bit floats as the only kind of tensor.

const ALIGNMENT = 32;
const TYPES = { u32: 4, i32: 5, f32: 6, bool: 7, string: 8, array: 9 };

type Scalar = Exclude<keyof typeof TYPES, "array">;
export type Metadata = Record<string, [type: Scalar, value: unknown]>;

export interface Tensor {
  /** The length of a row comes first. */
  shape: number[];
  values: Float32Array;
}

const bytesOf = (array: { buffer: ArrayBufferLike }) => Buffer.from(array.buffer);
const u32 = (value: number) => bytesOf(Uint32Array.of(value));
const u64 = (value: number) => bytesOf(BigUint64Array.of(BigInt(value)));
const text = (value: string) => Buffer.concat([u64(Buffer.byteLength(value)), Buffer.from(value)]);
const padded = (bytes: Buffer) => Buffer.concat([bytes], Math.ceil(bytes.length / ALIGNMENT) * ALIGNMENT);

function scalar(type: Scalar, value: unknown): Buffer {
  if (type === "string") return text(String(value));
  if (type === "bool") return Buffer.of(Number(value));
  return type === "f32" ? bytesOf(Float32Array.of(Number(value))) : u32(Number(value));
}

export function gguf(metadata: Metadata, tensors: Record<string, Tensor>): Buffer {
  const head = [Buffer.from("GGUF"), u32(3), u64(Object.keys(tensors).length), u64(Object.keys(metadata).length)];
  for (const [key, [type, value]] of Object.entries(metadata)) {
    const kind = Array.isArray(value) ? [u32(TYPES.array), u32(TYPES[type]), u64(value.length)] : [u32(TYPES[type])];
    head.push(text(key), ...kind, ...[value].flat().map((item) => scalar(type, item)));
  }
  let data = Buffer.alloc(0);
  for (const [name, { shape, values }] of Object.entries(tensors)) {
    head.push(text(name), u32(shape.length), ...shape.map(u64), u32(0), u64(data.length));
    data = Buffer.concat([data, padded(bytesOf(values))]);
  }
  return Buffer.concat([padded(Buffer.concat(head)), data]);
}
