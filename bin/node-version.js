export const UPGRADE_NODE = "npm could not provide Node 24. Install Node 22.19 or later, and run this again.";

export function isSupportedNode() {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  return major > 23 || (major === 23 && minor >= 6) || (major === 22 && minor >= 19);
}
