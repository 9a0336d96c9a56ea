paths:
  /secured/collaborators:
    get:
      tags: [Collaborators]
      summary: List those who see your drafts, samples and runs
      responses:
        "200": &collaborators
          description: Your collaborators.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [users]
                properties: {users: &members {type: array, items: &member {$ref: "#/components/schemas/Member"}}}
    post:
      tags: [Collaborators]
      summary: Add collaborators
      description: If one of them is not staff, none is added.
      requestBody: &names
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [users]
              properties:
                users:
                  type: array
                  maxItems: 200
                  items: {oneOf: [{type: string}, {type: object, required: [username], properties: {username: {type: string}}}]}
      responses: {"200": *collaborators}
  /secured/remove-collaborators:
    post:
      tags: [Collaborators]
      summary: Remove collaborators
      requestBody: *names
      responses: {"200": *collaborators}
  /secured/user-search:
    get:
      tags: [Collaborators]
      summary: Find active staff by user name, real name or e-mail address
      parameters: [{name: search, in: query, required: true, schema: {type: string, maxLength: 128}}]
      responses:
        "200":
          description: The first 50 matches in each of the three fields.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [truncated, users]
                properties: {truncated: {type: boolean, description: Whether more matched.}, users: *members}
  /secured/user-info:
    get:
      tags: [Collaborators]
      summary: Look staff up by their user names
      parameters: [{name: username, in: query, schema: {type: array, maxItems: 200, items: {type: string}}}]
      responses:
        "200": &info
          description: Those who were found, by user name.
          content: {application/json: {schema: {type: object, additionalProperties: *member}}}
    put:
      tags: [Collaborators]
      summary: Replace your own real name, institution and position
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties: {firstname: &text {type: string, nullable: true}, lastname: *text, institution: *text, position: *text}
      responses: {"200": *info}
components:
  schemas:
    Member:
      type: object
      additionalProperties: false
      required: [id, username, email, firstname, lastname, institution, position]
      properties:
        id: {type: string}
        username: {type: string}
        email: *text
        firstname: *text
        lastname: *text
        institution: *text
        position: *text
