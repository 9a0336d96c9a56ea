paths:
  /sample:
    get:
      tags: [Studies]
      summary: List your samples, and those of staff whose collaborator you are
      responses:
        "200": &samples
          description: By owner, study and name.
          content:
            application/json:
              schema:
                type: object
                required: [samples]
                properties: {samples: {type: array, items: &sample {$ref: "#/components/schemas/Sample"}}}
    post:
      tags: [Studies]
      summary: Add a sample, which is one labelled recording
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [study, name]
              properties:
                study: {type: string, maxLength: 128}
                name: {type: string, maxLength: 512, example: S02.zip}
                person: {type: string, description: Joins one person's recordings. By default the name.}
                labels: &labels
                  type: array
                  maxItems: 10000
                  items:
                    type: object
                    required: [start, end, label]
                    properties:
                      start: &seconds {type: number, description: Seconds from the recording's first sample.}
                      end: *seconds
                      label: {type: string, description: "overload, normal, underload or activity."}
                options: &options
                  type: object
                  description: What the flags of these names say to transsafe score.
                  additionalProperties: false
                  properties:
                    tz: {type: string}
                    start: &time {$ref: "#/components/schemas/Time"}
                    date_order: {type: string, enum: [dmy, mdy]}
                    decimal: {type: string, enum: [point, comma]}
                    time_unit: {type: string, enum: [s, ms, min, days]}
                    encoding: {type: string}
                    only: {type: array, items: {type: string}}
                    columns: {type: array, items: {type: string}, description: "Each is NAME=TYPE[UNIT]."}
                    rate: {type: number}
      responses:
        "201": {description: The sample., content: {application/json: {schema: *sample}}}
        "200": {description: "You had one of that study and name, which now has this person, labels and options.", content: {application/json: {schema: *sample}}}
  /sample/{sample-id}:
    delete:
      tags: [Studies]
      summary: Delete a sample with its files, and the plots of runs over it
      responses: &done {"204": {$ref: "#/components/responses/NoContent"}}
  /sample/{sample-id}/files:
    get:
      tags: [Studies]
      summary: List a sample's files
      responses:
        "200": &files
          description: The files.
          content:
            application/json:
              schema:
                type: object
                required: [files]
                properties: {files: {type: array, items: &file {$ref: "#/components/schemas/File"}}}
  /user/{user-id}/samples:
    get:
      tags: [Studies]
      summary: List a user's samples
      description: &whose The user-id is your user name, or that of someone whose collaborator you are.
      responses: {"200": *samples}
  /user/{user-id}/files:
    get:
      tags: [Studies]
      summary: List a user's files
      description: *whose
      responses: {"200": *files}
  /access/{auth-token}/files:
    get:
      tags: [Studies]
      summary: List the files that were announced with a token
      description: The token, a valid one of staff, is the credential. The service logs no paths, but a proxy may.
      responses:
        "200": *files
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /file:
    post:
      tags: [Studies]
      summary: Announce a file of a sample
      description: Its size counts against your quota from now on. 413 says that it does not fit.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [sample, name, size]
              properties:
                sample: {type: integer}
                name: {type: string, maxLength: 512, description: Its path inside the recording.}
                size: {type: integer, minimum: 1, maximum: 1073741824}
                sha256: {type: string, description: "In hex. If the bytes have another, they are dropped."}
                chunk_size: {type: integer, minimum: 1024, maximum: 8388608, default: 1048576}
                metadata: &metadata {type: object, description: "Your own, of up to 4 KiB."}
      responses:
        "201": &one {description: The file., content: {application/json: {schema: *file}}}
        "200": {description: The same file was announced before., content: {application/json: {schema: *file}}}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": &conflict {$ref: "#/components/responses/Conflict"}
  /file/{file-id}:
    delete:
      tags: [Studies]
      summary: Delete a file
      responses: *done
  /file/{file-id}/metadata:
    put:
      tags: [Studies]
      summary: Replace a file's metadata
      requestBody: {required: true, content: {application/json: {schema: *metadata}}}
      responses: {"200": *one}
  /file/{file-id}/upload:
    put:
      tags: [Studies]
      summary: Upload a whole file
      description: If it breaks off, the chunks that have arrived are kept.
      parameters: &checksum [{name: X-Checksum-Sha256, in: header, description: "Of the body, in hex.", schema: {type: string}}]
      requestBody: &bytes {required: true, content: {application/octet-stream: {schema: {type: string, format: binary}}}}
      responses: {"200": *one, "409": *conflict}
    delete:
      tags: [Studies]
      summary: Abort an upload
      description: The bytes are dropped, and the file can be uploaded again.
      responses: *done
  /file/{file-id}/upload/chunks/{chunk-number}:
    head:
      tags: [Studies]
      summary: Ask whether a chunk has arrived
      responses:
        "200": {description: It has., headers: {X-Checksum-Sha256: {schema: {type: string}}}}
        "404": {description: It has not.}
    put:
      tags: [Studies]
      summary: Upload a chunk
      description: Chunks are numbered from 1, and may come in any order, twice, and to any instance. The last to arrive completes the file.
      parameters: *checksum
      requestBody: *bytes
      responses: {"200": *one, "409": *conflict}
components:
  schemas:
    Sample:
      type: object
      additionalProperties: false
      required: [id, owner, study, name, person, labels, options, files, bytes, ready, created]
      properties:
        id: {type: integer}
        owner: {type: string}
        study: {type: string}
        name: {type: string}
        person: {type: string}
        labels: *labels
        options: *options
        files: {type: integer}
        bytes: {type: integer}
        ready: {type: boolean, description: "Whether it has files, and all are complete."}
        created: *time
    File:
      type: object
      additionalProperties: false
      required: [id, sample, name, size, chunk_size, chunks, received, complete, metadata, created]
      properties:
        id: {type: integer}
        sample: {type: integer}
        name: {type: string}
        size: {type: integer}
        sha256: {type: string}
        chunk_size: {type: integer}
        chunks: {type: integer}
        received: {type: integer, description: How many chunks have arrived.}
        complete: {type: boolean, description: Whether it is whole and has been checked.}
        metadata: *metadata
        created: *time
