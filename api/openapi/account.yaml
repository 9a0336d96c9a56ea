paths:
  /token:
    post:
      tags: [Account]
      summary: Log in
      description: The OAuth 2 password grant. Also at the bare path.
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required: [grant_type, username, password]
              properties:
                grant_type: {type: string, enum: [password]}
                username: {type: string}
                password: {type: string, format: password}
      responses:
        "200": {description: The token., content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}}
        "400":
          description: The login was refused.
          content: &refusal
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [error, error_description]
                properties:
                  error: {type: string, enum: [invalid_grant, invalid_request, unsupported_grant_type, slow_down]}
                  error_description: {type: string}
        "429": {description: There were too many wrong tries. Retry-After says how long to wait., content: *refusal}
  /logout:
    post:
      tags: [Account]
      summary: Revoke the request's own token
      responses: &done
        "200": {$ref: "#/components/responses/Success"}
  /password:
    post:
      tags: [Account]
      summary: Change one's own password
      description: All of the user's tokens are revoked, and the answer has a new one.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [OldPassword, NewPassword]
              properties:
                OldPassword: {type: string, format: password}
                NewPassword: {type: string, format: password, minLength: 8, maxLength: 256}
      responses:
        "200":
          description: The new token.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties: {data: {$ref: "#/components/schemas/Token"}}
        "409": {$ref: "#/components/responses/Conflict"}
  /account:
    get:
      tags: [Account]
      summary: One's own account, its tokens, and what an app must know of the installation
      responses:
        "200":
          description: The account.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties: {data: {$ref: "#/components/schemas/Account"}}
  /account/tokens/{id}:
    delete:
      tags: [Account]
      summary: Revoke one of one's own tokens
      responses: *done
  /phone:
    get:
      tags: [Account]
      summary: The registered phones
      responses:
        "200":
          description: The phones, oldest first.
          content:
            application/json:
              schema:
                allOf:
                  - {$ref: "#/components/schemas/Envelope"}
                  - properties: {data: {type: array, items: {$ref: "#/components/schemas/Phone"}}}
    post:
      tags: [Account]
      summary: Register a phone
      description: An eleventh phone replaces the oldest.
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Phone"}}}}
      responses: *done
  /phone/{identifier}:
    delete:
      tags: [Account]
      summary: Forget a phone
      responses: *done
  /export:
    get:
      tags: [Account]
      summary: All of one's data
      responses:
        "200": {description: A zip. Its README.txt says what is in it., content: {application/zip: {schema: {type: string, format: binary}}}}
  /deletedata:
    post:
      tags: [Account]
      summary: Erase all of one's data
      description: The account and its tokens stay, and its wearables are given back. Also at the bare path.
      responses: *done
components:
  responses:
    Success:
      description: Done.
      content: {application/json: {schema: {$ref: "#/components/schemas/Envelope"}}}
  schemas:
    Envelope:
      type: object
      additionalProperties: false
      required: [status, data]
      properties:
        status: {type: string, enum: [success]}
        data: {nullable: true}
        next: {type: string, description: The URL of the following page. It is absent on the last.}
        notices: {$ref: "#/components/schemas/Notices"}
    Notices:
      description: What the app must show the user about their account. GET /state and GET /notifications also say when monitoring has stopped.
      type: array
      items:
        type: object
        additionalProperties: false
        required: [Kind, Message, Time]
        properties:
          Kind: {type: string, enum: [password_reset, restored, monitoring_stopped]}
          Cause: {type: string, enum: [wearable_off, gateway_silent, gateway_behind, clock_wrong, service_behind], description: Why monitoring has stopped.}
          Message: {type: string}
          Time: {$ref: "#/components/schemas/OptionalTime"}
    Token:
      type: object
      additionalProperties: false
      required: [access_token, token_type, expires_in, .issued, .expires, role]
      properties:
        access_token: {type: string}
        token_type: {type: string, enum: [bearer]}
        expires_in: {type: integer, description: Seconds.}
        .issued: {type: string, example: "Fri, 11 Sep 2015 10:18:36 GMT"}
        .expires: {type: string}
        role: {$ref: "#/components/schemas/Role"}
        notices: {$ref: "#/components/schemas/Notices"}
    Account:
      type: object
      additionalProperties: false
      required: [UserName, Role, Notices, LastLogin, PreviousLogin, PasswordReset, TimeZone, RequireClaimCode, PhoneGateways, PushKey, Operator, Contact, Tokens]
      properties:
        UserName: {type: string}
        Role: {$ref: "#/components/schemas/Role"}
        Notices: {$ref: "#/components/schemas/Notices"}
        LastLogin: {$ref: "#/components/schemas/OptionalTime"}
        PreviousLogin: {$ref: "#/components/schemas/OptionalTime"}
        PasswordReset: {$ref: "#/components/schemas/OptionalTime"}
        TimeZone: {type: string}
        RequireClaimCode: {type: boolean}
        PhoneGateways: {type: boolean, description: Whether POST /strap is switched on.}
        PushKey: {type: string, nullable: true, description: The VAPID key to subscribe with. Null while Web Push is off.}
        Operator: {type: string}
        Contact: {type: string}
        Tokens:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [Id, Issuer, Current, Issued, Expires]
            properties:
              Id: {type: integer}
              Issuer: {type: string, example: login}
              Current: {type: boolean}
              Issued: {$ref: "#/components/schemas/Time"}
              Expires: {$ref: "#/components/schemas/Time"}
    Phone:
      type: object
      additionalProperties: false
      required: [PhoneIdentifier]
      properties:
        PhoneIdentifier: {type: string, maxLength: 128}
        Name: {type: string, maxLength: 128}
        Platform: {type: string, maxLength: 128}
        Registered: {type: string, format: date-time, readOnly: true}
