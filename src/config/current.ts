// The build points this name at the owner's checked configuration, since a Worker variable holds only 5 KB.
export { default as config } from "hearthgate-config";
