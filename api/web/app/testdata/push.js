// Stands in for the browser's push service, which no test may call. A test puts its receiver's address and keys in sessionStorage.
(() => {
  const subscription = {
    toJSON: () => JSON.parse(sessionStorage.getItem("subscription") ?? ""),
    unsubscribe: async () => sessionStorage.removeItem("subscription"),
  };
  Object.assign(PushManager.prototype, {
    getSubscription: async () => (sessionStorage.getItem("subscription") ? subscription : null),
    async subscribe(/** @type {PushSubscriptionOptionsInit} */ { applicationServerKey }) {
      const { Endpoint, P256dh, Auth } = JSON.parse(sessionStorage.getItem("target") ?? "");
      sessionStorage.setItem("subscription", JSON.stringify({ endpoint: Endpoint, keys: { p256dh: P256dh, auth: Auth } }));
      sessionStorage.setItem("key", String(applicationServerKey));
      return subscription;
    },
  });
})();
