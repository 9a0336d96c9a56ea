paths:
  /push:
    put:
      tags: [Interventions]
      summary: Have offers and warnings sent by Web Push
      description: >-
        Takes a browser's subscription, made with the PushKey of GET /account, and keeps it until this token ends. It answers
        404 while Web Push is off. A message is JSON with Kind (offer, monitoring_stopped or logged_out), Title and Body, and for
        an offer Id and Expires. A wearer's eleventh subscription replaces the oldest.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [Endpoint, P256dh, Auth]
              properties:
                Endpoint: {type: string, maxLength: 2048, description: At a push service that the installation allows.}
                P256dh: {type: string, description: The browser's public key in base64url.}
                Auth: {type: string, description: Its secret of 16 bytes in base64url.}
      responses: &done
        "200": {$ref: "#/components/responses/Success"}
        "404": {$ref: "#/components/responses/NotFound"}
    delete:
      tags: [Interventions]
      summary: End this token's subscription
      responses: *done
