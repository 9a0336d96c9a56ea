// Checks a Web Push request's VAPID signature and decrypts its body with http_ece, the library of the encoding's author.
const crypto = require("node:crypto");
const ece = require("http_ece");

const { Authorization, Body, PrivateKey, Auth } = JSON.parse(require("node:fs").readFileSync(0));
const bytes = (text) => Buffer.from(text, "base64");

const [, header, claims, signature, sender] = /^vapid t=([^.]+)\.([^.]+)\.([^,]+), ?k=(.+)$/.exec(Authorization);
const [x, y] = [bytes(sender).subarray(1, 33), bytes(sender).subarray(33)].map((half) => half.toString("base64url"));
const key = { key: { kty: "EC", crv: "P-256", x, y }, format: "jwk", dsaEncoding: "ieee-p1363" };
if (!crypto.verify("sha256", Buffer.from(`${header}.${claims}`), key, bytes(signature))) throw new Error("the signature is wrong");

const privateKey = crypto.createECDH("prime256v1");
privateKey.setPrivateKey(bytes(PrivateKey));
const text = ece.decrypt(bytes(Body), { version: "aes128gcm", privateKey, authSecret: bytes(Auth) }).toString();
console.log(JSON.stringify({ text, sender, claims: JSON.parse(bytes(claims)) }));
