openapi: 3.1.0
info:
  title: caddy-epay
  version: "1"
  description: >-
    The API that a shop may call, and the events that it gets. Later releases may
    add fields, event types and routes; a client should ignore those it does not know.
  license: {name: Apache-2.0, identifier: Apache-2.0}
servers:
  - url: "{origin}{base_path}/v1"
    variables:
      origin: {default: "https://shop.example.bg"}
      base_path: {default: /epay}
security:
  - apiKey: []

paths:
  /payments:
    post:
      operationId: createPayment
      summary: Start a payment, or find the one that this request repeats
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/PaymentRequest"}}}
      responses:
        "200": {$ref: "#/components/responses/Payment"}
        "201": {$ref: "#/components/responses/Payment"}
        "401": {$ref: "#/components/responses/Problem"}
        "408": {$ref: "#/components/responses/Problem"}
        "409": {$ref: "#/components/responses/Problem"}
        "413": {$ref: "#/components/responses/Problem"}
        "422": {$ref: "#/components/responses/Problem"}
        "502": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
    get:
      operationId: listPayments
      summary: List payments, newest first
      parameters:
        - {name: order, in: query, schema: {type: string}}
        - {name: status, in: query, schema: {$ref: "#/components/schemas/Status"}}
        - {name: from, in: query, description: "Created on or after this day or time. Sofia time unless a zone is given.", schema: {type: string}}
        - {name: to, in: query, description: "Created on or before this day, or before this time.", schema: {type: string}}
        - {name: by, in: query, description: "With paid, only paid payments are listed, and from, to and the order of the list go by paid_at.", schema: {enum: [created, paid]}}
        - $ref: "#/components/parameters/after"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page. On the last one, next is null.
          content:
            application/json:
              schema:
                type: object
                required: [data, next]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/Payment"}}
                  next: {type: [string, "null"]}
        "400": {$ref: "#/components/responses/Problem"}
        "401": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /payments/{invoice}:
    parameters: [{$ref: "#/components/parameters/invoice"}]
    get:
      operationId: getPayment
      summary: Read one payment
      responses:
        "200": {$ref: "#/components/responses/Payment"}
        "401": {$ref: "#/components/responses/Problem"}
        "404": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /payments/{invoice}/cancel:
    parameters: [{$ref: "#/components/parameters/invoice"}]
    post:
      operationId: cancelPayment
      summary: Cancel a pending payment, and withdraw its code at ePay
      responses:
        "200": {$ref: "#/components/responses/Payment"}
        "401": {$ref: "#/components/responses/Problem"}
        "404": {$ref: "#/components/responses/Problem"}
        "409": {$ref: "#/components/responses/Problem"}
        "502": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /payments/{invoice}/extend:
    parameters: [{$ref: "#/components/parameters/invoice"}]
    post:
      operationId: extendPayment
      summary: Move the deadline of a pending code or link
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                expires_at: {type: string}
                expires_in: {type: [string, number]}
      responses:
        "200": {$ref: "#/components/responses/Payment"}
        "401": {$ref: "#/components/responses/Problem"}
        "404": {$ref: "#/components/responses/Problem"}
        "408": {$ref: "#/components/responses/Problem"}
        "409": {$ref: "#/components/responses/Problem"}
        "413": {$ref: "#/components/responses/Problem"}
        "422": {$ref: "#/components/responses/Problem"}
        "502": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /payments/{invoice}/refunds:
    parameters: [{$ref: "#/components/parameters/invoice"}]
    post:
      operationId: recordRefund
      summary: Record a refund that was made in the ePay account. This moves no money
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [reference]
              additionalProperties: false
              properties:
                reference: {type: [string, number], maxLength: 128, description: "Your name for the refund. The same one again answers 200 and changes nothing."}
                amount: {$ref: "#/components/schemas/Decimal", description: "Default: all that is left."}
                refunded_at: {type: string, description: "A day or a time. Default: now."}
                reason: {type: string, maxLength: 500}
      responses:
        "200": {$ref: "#/components/responses/Payment"}
        "201": {$ref: "#/components/responses/Payment"}
        "401": {$ref: "#/components/responses/Problem"}
        "404": {$ref: "#/components/responses/Problem"}
        "408": {$ref: "#/components/responses/Problem"}
        "409": {$ref: "#/components/responses/Problem"}
        "413": {$ref: "#/components/responses/Problem"}
        "422": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /payments/{invoice}/refunds/{reference}/void:
    parameters: [{$ref: "#/components/parameters/invoice"}, {name: reference, in: path, required: true, schema: {type: string}}]
    post:
      operationId: voidRefund
      summary: Take back a refund that was recorded by mistake
      responses:
        "200": {$ref: "#/components/responses/Payment"}
        "401": {$ref: "#/components/responses/Problem"}
        "404": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /report:
    get:
      operationId: getReport
      summary: What was paid and refunded in a period, by Sofia's days
      parameters:
        - {name: from, in: query, description: "The first day.", schema: {type: string}}
        - {name: to, in: query, description: "The last day, which is included.", schema: {type: string}}
        - {name: month, in: query, description: "A month such as 2027-01, in place of from and to.", schema: {type: string}}
      responses:
        "200":
          description: The report.
          content: {application/json: {schema: {$ref: "#/components/schemas/Report"}}}
        "400": {$ref: "#/components/responses/Problem"}
        "401": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /events:
    get:
      operationId: listEvents
      summary: Read the feed of events, oldest first
      parameters:
        - {name: delivered, in: query, description: "With false, dismissed events are listed too.", schema: {type: boolean}}
        - $ref: "#/components/parameters/after"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page. There is always a next, and a reader that follows it without a filter misses no event.
          content:
            application/json:
              schema:
                type: object
                required: [data, next]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/Event"}}
                  next: {type: string}
        "400": {$ref: "#/components/responses/Problem"}
        "401": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /events/{id}/redeliver:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    post:
      operationId: redeliverEvent
      summary: Send an event to the shop again, now
      responses:
        "202":
          description: The event is on its way.
          content: {application/json: {schema: {type: object, required: [id], properties: {id: {type: string}}}}}
        "401": {$ref: "#/components/responses/Problem"}
        "404": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Problem"}
  /health:
    get:
      operationId: getHealth
      summary: List what is wrong
      responses:
        "200": {$ref: "#/components/responses/Health"}
        "401": {$ref: "#/components/responses/Problem"}
        "503": {$ref: "#/components/responses/Health"}
    head:
      operationId: headHealth
      summary: The same status, with no body
      responses:
        "200": {description: No finding is a fail.}
        "401": {description: The key is missing or wrong.}
        "503": {description: A finding is a fail.}
  /up:
    get:
      operationId: getUp
      summary: For an uptime monitor. It needs no key, works without api_key, and reveals only its status
      security: []
      responses:
        "200": {description: No finding is a fail., content: {text/plain: {schema: {type: string}}}}
        "503": {description: A finding is a fail., content: {text/plain: {schema: {type: string}}}}
    head:
      operationId: headUp
      summary: The same status, with no body
      security: []
      responses:
        "200": {description: No finding is a fail.}
        "503": {description: A finding is a fail.}

webhooks:
  event:
    post:
      operationId: receiveEvent
      summary: What is posted to upstream, signed as Standard Webhooks
      security: []
      parameters:
        - {name: webhook-id, in: header, required: true, schema: {type: string}}
        - {name: webhook-timestamp, in: header, required: true, schema: {type: string}}
        - {name: webhook-signature, in: header, required: true, schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema: {oneOf: [{$ref: "#/components/schemas/Event"}, {$ref: "#/components/schemas/Ping"}]}
      responses:
        2XX: {description: "Acknowledged, if it is a 204 or a JSON object. With acknowledge lenient, an empty or plain body too."}
        default: {description: "The event is sent again."}

components:
  securitySchemes:
    apiKey: {type: http, scheme: bearer, description: "An api_key from the Caddyfile."}
  parameters:
    invoice: {name: invoice, in: path, required: true, description: "Leading zeros are ignored.", schema: {type: string}}
    after: {name: after, in: query, description: "The next of the previous page.", schema: {type: string}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
  responses:
    Health:
      description: The findings, worst first. The status is 503 when one of them is a fail.
      content:
        application/json:
          schema:
            type: object
            required: [status, findings]
            properties:
              status: {enum: [ok, warn, fail]}
              findings:
                type: array
                items:
                  type: object
                  required: [check, result, detail]
                  properties:
                    check: {type: string, description: A stable name for the kind of finding.}
                    result: {enum: [warn, fail]}
                    detail: {type: string, description: What is wrong and what to do.}
    Payment:
      description: The payment.
      content: {application/json: {schema: {$ref: "#/components/schemas/Payment"}}}
    Problem:
      description: What went wrong.
      content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}
  schemas:
    Status: {type: string, enum: [pending, paid, denied, expired, canceled, untracked]}
    Money: {type: [string, "null"], pattern: '^\d+\.\d\d$'}
    Time: {type: [string, "null"], format: date-time}
    Text: {type: [string, "null"]}
    Metadata: {type: object, additionalProperties: true}
    Payment:
      type: object
      required: [invoice, order, method, status, order_status, amount, currency, paid_amount, paid_at, stan, bcode, bin, code,
        description, metadata, checkout_url, created_at, expires_at, environment, min, known, late, duplicate]
      properties:
        invoice: {type: string, pattern: '^\d+$'}
        order: {$ref: "#/components/schemas/Text"}
        method: {enum: [epay, card, easypay, budget, transfer, deposit, null]}
        status: {$ref: "#/components/schemas/Status"}
        order_status: {$ref: "#/components/schemas/Status"}
        amount: {$ref: "#/components/schemas/Money"}
        currency: {enum: [EUR, BGN, USD, null]}
        paid_amount: {$ref: "#/components/schemas/Money"}
        paid_at: {$ref: "#/components/schemas/Time"}
        stan: {$ref: "#/components/schemas/Text"}
        bcode: {$ref: "#/components/schemas/Text"}
        bin: {$ref: "#/components/schemas/Text"}
        code: {type: [string, "null"], pattern: '^\d{10}$'}
        description: {$ref: "#/components/schemas/Text"}
        metadata: {$ref: "#/components/schemas/Metadata"}
        checkout_url: {$ref: "#/components/schemas/Text"}
        created_at: {$ref: "#/components/schemas/Time"}
        expires_at: {$ref: "#/components/schemas/Time"}
        environment: {enum: [production, demo, sandbox]}
        min: {$ref: "#/components/schemas/Text"}
        email: {type: string, description: "Present only when the merchant is named by email; min is then null."}
        known: {type: boolean, description: "False for an invoice that was not issued here. Its method, amount and currency are null."}
        late: {type: boolean, description: "Paid after it had ended in another way."}
        duplicate: {type: boolean, description: "Paid when its order was already paid."}
        refunded_amount: {$ref: "#/components/schemas/Sum", description: "The refunds that have not been voided. An event from before version 1.0.0 lacks it."}
        refunds: {type: array, items: {$ref: "#/components/schemas/Refund"}}
    Sum: {type: string, pattern: '^-?\d+\.\d\d$'}
    Refund:
      type: object
      required: [reference, amount, refunded_at, reason, voided_at]
      properties:
        reference: {type: string}
        amount: {$ref: "#/components/schemas/Sum"}
        refunded_at: {type: string, format: date-time}
        reason: {$ref: "#/components/schemas/Text"}
        voided_at: {$ref: "#/components/schemas/Time"}
    Report:
      type: object
      required: [totals, days, to_check]
      properties:
        totals:
          type: array
          items:
            type: object
            required: [currency, count, paid, refunded, net]
            properties:
              currency: {enum: [EUR, BGN, USD]}
              count: {type: integer}
              paid: {$ref: "#/components/schemas/Sum"}
              refunded: {$ref: "#/components/schemas/Sum"}
              net: {$ref: "#/components/schemas/Sum"}
        days:
          type: array
          items:
            type: object
            required: [date, method, currency, count, paid, refunded, net]
            properties:
              date: {type: string, format: date}
              method: {$ref: "#/components/schemas/Text"}
              currency: {enum: [EUR, BGN, USD]}
              count: {type: integer}
              paid: {$ref: "#/components/schemas/Sum"}
              refunded: {$ref: "#/components/schemas/Sum"}
              net: {$ref: "#/components/schemas/Sum"}
        to_check:
          type: array
          description: Money that ePay reported, but that the sums may lack.
          items:
            type: object
            required: [invoice, reason]
            properties:
              invoice: {type: string}
              reason: {enum: [paid_twice, unknown, untracked, unknown_amount]}
    Event:
      type: object
      required: [id, type, timestamp, sequence, data]
      properties:
        id: {type: string, pattern: ^evt_}
        type: {enum: [payment.paid, payment.denied, payment.expired, payment.canceled, payment.refunded]}
        timestamp: {type: string, format: date-time}
        sequence: {type: integer, minimum: 1, description: "Rises within an order, or an invoice with none."}
        data: {$ref: "#/components/schemas/Payment"}
    Ping:
      type: object
      description: Sent by caddy epay doctor.
      required: [id, type, timestamp, sequence, data]
      properties:
        id: {type: string, pattern: ^evt_}
        type: {const: ping}
        timestamp: {type: string, format: date-time}
        sequence: {const: 0}
        data: {type: object}
    Problem:
      type: object
      required: [type, title, status, detail]
      properties:
        type: {type: string}
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
        invoice: {type: string, description: "The payment that was stored although ePay gave no code. Repeat the request with it."}
        errors:
          type: array
          items:
            type: object
            required: [field, message]
            properties:
              field: {type: string, description: "A path such as lines[0].amount; empty for the request as a whole."}
              message: {type: string}
    Decimal: {type: [string, number], examples: ["22.80"]}
    Document:
      type: object
      required: [kind]
      additionalProperties: false
      properties:
        kind: {enum: [1, 2, 3, 4, 5, 6, 9]}
        number: {type: string, maxLength: 35}
        date: {type: string}
        period_start: {type: string}
        period_end: {type: string}
    PaymentRequest:
      type: object
      description: >-
        The clean spelling. The variations that docs/payments.md lists are read too.
        It needs amount, unless it has lines.
      additionalProperties: false
      # Type generators turn anyOf into a type that accepts anything, and a field
      # with a default into a required one. So this schema uses neither.
      if: {not: {required: [lines]}}
      then: {required: [amount]}
      properties:
        amount: {$ref: "#/components/schemas/Decimal"}
        method: {enum: [epay, card, easypay, budget, transfer, deposit], description: "Default: epay."}
        offer:
          type: array
          minItems: 2
          items: {enum: [epay, card, easypay]}
          description: In place of method, for the buyer to choose from. It needs an order.
        order: {type: [string, number], maxLength: 128}
        invoice: {type: [string, integer], pattern: '^\d{1,40}$'}
        description: {type: string}
        currency: {enum: [EUR, BGN, USD]}
        language: {type: string, description: "A language or locale. Any but Bulgarian gets English. Default: the site's language."}
        expires_at: {type: string}
        expires_in: {type: [string, number]}
        return_url: {type: string, maxLength: 2048}
        cancel_url: {type: string, maxLength: 2048}
        return_params: {type: boolean, description: "With false, return_url and cancel_url are used exactly as given. Default: true."}
        respond: {enum: [redirect, json], description: "How a checkout by header is answered. The API ignores it. Default: redirect."}
        metadata: {$ref: "#/components/schemas/Metadata"}
        discounts:
          type: array
          maxItems: 20
          items:
            type: object
            required: [bins, amount]
            additionalProperties: false
            properties:
              bins: {type: array, minItems: 1, maxItems: 100, items: {type: string, pattern: '^\d{6,8}$'}}
              amount: {$ref: "#/components/schemas/Decimal"}
        hold: {type: [boolean, object], additionalProperties: false, properties: {start_date: {type: string}}}
        recipient:
          type: object
          additionalProperties: false
          properties: {name: {type: string, maxLength: 70}, iban: {type: string}, bic: {type: string}, min: {type: string}}
        statement: {type: string, maxLength: 140}
        payment_type: {type: string, pattern: '^\d{6}$'}
        debtor:
          type: object
          required: [name]
          additionalProperties: false
          oneOf: [{required: [egn]}, {required: [lnc]}, {required: [bulstat]}]
          properties: {name: {type: string, maxLength: 26}, egn: {type: string}, lnc: {type: string}, bulstat: {type: string}}
        document: {$ref: "#/components/schemas/Document"}
        lines:
          type: array
          maxItems: 50
          items:
            type: object
            required: [amount]
            additionalProperties: false
            properties:
              amount: {$ref: "#/components/schemas/Decimal"}
              statement: {type: string, maxLength: 140}
              payment_type: {type: string, pattern: '^\d{6}$'}
              document: {$ref: "#/components/schemas/Document"}
