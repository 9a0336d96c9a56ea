paths:
  /statistics:
    get:
      tags: [Statistics]
      summary: Aggregates over at least five people
      description: Only finished days count, in the installation's time zone. The default is the last 30.
      parameters:
        - {name: from, in: query, description: The first day., schema: {type: string, format: date}}
        - {name: to, in: query, description: The last day., schema: {type: string, format: date}}
        - {name: group, in: query, description: The groups to count. The default is all., schema: {type: array, items: {type: string}}}
        - {name: change, in: query, description: The date of a change whose effect is asked for., schema: {type: string, format: date}}
        - name: question
          in: query
          description: The one answer to give. The CSV then holds its estimates.
          schema: {type: string, enum: [hour_of_day, weekday, hours_into_shift, groups, period, change, interventions, monitoring]}
        - {name: format, in: query, schema: {type: string, enum: [json, csv]}}
      responses:
        "200":
          description: The figures, or only "suppressed" if nothing may be shown.
          content:
            text/csv: {schema: {type: string}}
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [suppressed]
                properties:
                  suppressed: {type: boolean}
                  from: {type: string, format: date}
                  to: {type: string, format: date}
                  zone: {type: string}
                  total: &summary {$ref: "#/components/schemas/Summary"}
                  days: {type: array, items: *summary}
                  groups: {type: array, items: *summary}
                  interventions_by_type: &breakdown {$ref: "#/components/schemas/Breakdown"}
                  interventions_by_hour: *breakdown
                  interventions_taken: *breakdown
                  interventions_judged: *breakdown
                  states: *breakdown
                  levels: *breakdown
                  environment: {type: array, items: *breakdown}
                  answers: {type: array, items: {$ref: "#/components/schemas/StatisticsAnswer"}}
components:
  schemas:
    Figure:
      description: A value, or the mark that it is suppressed.
      type: object
      additionalProperties: false
      minProperties: 1
      maxProperties: 1
      properties: &value {value: {type: number}, suppressed: {type: boolean}}
    Summary:
      type: object
      additionalProperties: false
      required: [name, suppressed, monitored_hours, mean_level, interventions, interventions_per_day, interventions_per_hour]
      properties:
        name: {type: string, description: The day or the group.}
        suppressed: {type: boolean}
        monitored_hours: &figure {$ref: "#/components/schemas/Figure"}
        mean_level: *figure
        interventions: *figure
        interventions_per_day: *figure
        interventions_per_hour: *figure
    Breakdown:
      type: object
      additionalProperties: false
      required: [name, unit, suppressed]
      properties:
        name: {type: string}
        unit: {type: string, enum: [hours, interventions]}
        suppressed: {type: boolean}
        buckets:
          description: A last bucket named "withheld" holds what counts in the total and may not be assigned.
          type: array
          items:
            type: object
            additionalProperties: false
            required: [name]
            properties: {<<: *value, name: {type: string}, share: {type: number}, mean_level: {type: number}}
    StatisticsAnswer:
      type: object
      additionalProperties: false
      required: [name, question, sentence]
      properties:
        name: {type: string}
        question: {type: string}
        sentence: {type: string, description: The answer in plain words.}
        note: {type: string, description: What not to read into it.}
        advice: {type: string, description: What would show the estimates that are suppressed.}
        series:
          type: array
          items:
            type: object
            additionalProperties: false
            required: [measure, unit, points]
            properties:
              measure: {type: string}
              unit: {type: string, enum: [level, "%", offers]}
              points: &estimates {type: array, items: {$ref: "#/components/schemas/Estimate"}}
              differences: *estimates
    Estimate:
      description: A figure, its 95 % confidence interval, and the number of days that have it. One day gives no interval.
      type: object
      additionalProperties: false
      required: [name, days]
      properties: {<<: *value, name: {type: string}, low: {type: number}, high: {type: number}, days: {type: integer}}
