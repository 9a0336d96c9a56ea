paths:
  /enrol:
    post:
      tags: [Enrolment]
      summary: Make a wearer's account, or a new password for it, by proving one's directory account
      description: It answers 404 unless enrolment is configured. Wrong passwords count as failed logins.
      parameters: [{name: action, in: query, required: true, schema: {type: string, enum: [ipcheck, checkuser, createuser, set_password]}}]
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                rususer: {type: string, description: "The user name in the directory, and here."}
                ruspw: {type: string, description: The password in the directory.}
                password: {type: string, minLength: 8, maxLength: 256, description: "The password here, for createuser and set_password."}
                email: &dropped {type: string, description: Not stored.}
                lang: *dropped
      responses: &responses
        "200": {description: "The verdict, whichever it is.", content: &answer {application/json: {schema: {$ref: "#/components/schemas/Enrolment"}}}}
        "404": {$ref: "#/components/responses/NotFound"}
        "429": {description: There were too many tries. Retry-After says how long to wait., content: *answer}
    get:
      tags: [Enrolment]
      summary: Ask whether this network may enrol
      parameters: [{name: action, in: query, required: true, schema: {type: string, enum: [ipcheck]}}]
      responses: *responses
components:
  schemas:
    Enrolment:
      type: object
      additionalProperties: false
      required: [error]
      properties:
        error: {type: boolean}
        errormsg:
          type: string
          enum:
            - IP_NOT_ALLOWED
            - PHYSCIP_INVALID_INPUT
            - LDAPSPECIAL_AUTH_FAILED
            - RUS_USER_INVALID
            - RUS_PW_INVALID
            - PHYSCIP_BIND_FAILED
            - PHYSCIP_SEARCH_FAILED
            - USER_NOT_ALLOWED
            - USER_ALREADY_EXISTS
            - PHYSCIP_ADD_FAILED
            - PHYSCIP_PW_CHANGE_FAILED
            - TOO_MANY_TRIES
        message: {type: string, description: "With 429, a sentence to show."}
