// Tasks on a shop's records, whose tools take more than plain text.
import { isDeepStrictEqual } from "node:util";
import { hasNumber, INTEGER, includesText, object, type Task, TEXT } from "./task.ts";

interface Order {
  customer_id: string;
  items: { sku: string; quantity: number }[];
  shipping: { method: string; address: { city: string; postcode: string } };
}

const CUSTOMERS = [
  { id: "cus_7f3a91", name: "Mina Okafor", city: "Leeds", postcode: "LS6 2QT" },
  { id: "cus_20be44", name: "Tomas Lind", city: "York", postcode: "YO1 9RX" },
];

const PRODUCTS = [
  { sku: "LMP-2207", name: "Desk lamp" },
  { sku: "CBL-9140", name: "USB cable" },
  { sku: "MUG-5583", name: "Coffee mug" },
];

export const nestedArguments: Task = {
  id: "nested-arguments",
  prompt: "Place one order for Mina Okafor: 2 desk lamps and 5 USB cables, by express to her address on file.",
  start() {
    const orders: Order[] = [];
    const isRight = ({ customer_id, items, shipping: { method, address } }: Order) => {
      const counts = new Map<string, number>();
      for (const { sku, quantity } of items) counts.set(sku, (counts.get(sku) ?? 0) + quantity);
      return isDeepStrictEqual(
        [customer_id, Object.fromEntries(counts), method, address.city, address.postcode],
        ["cus_7f3a91", { "LMP-2207": 2, "CBL-9140": 5 }, "express", "Leeds", "LS6 2QT"],
      );
    };
    return {
      tools: [
        {
          name: "find_customers",
          description: "Find customers by name.",
          parameters: object({ name: TEXT }),
          run: ({ name }: { name: string }) => CUSTOMERS.filter((customer) => includesText(customer.name, name)),
        },
        { name: "list_products", description: "List all products.", parameters: object({}), run: () => PRODUCTS },
        {
          name: "create_order",
          description: "Place an order.",
          parameters: object({
            customer_id: TEXT,
            items: { type: "array", items: object({ sku: TEXT, quantity: INTEGER }) },
            shipping: object({
              method: { type: "string", enum: ["standard", "express"] },
              address: object({ city: TEXT, postcode: TEXT }),
            }),
          }),
          run(order: Order) {
            if (!CUSTOMERS.some(({ id }) => id === order.customer_id)) return "Error: no customer has that id.";
            const unknown = order.items.find((item) => !PRODUCTS.some(({ sku }) => sku === item.sku));
            if (unknown) return `Error: no product has the SKU ${unknown.sku}.`;
            orders.push(order);
            return "The order is placed.";
          },
        },
      ],
      passed: () => orders.length === 1 && orders.every(isRight),
    };
  },
};

const TICKETS = [
  { id: 60417, title: "Login page is slow", priority: "low", labels: ["web"], public: true },
  { id: 73952, title: "Refund is paid twice", priority: "normal", labels: ["payments", "team-k4"], public: true },
];

type SupportTicket = (typeof TICKETS)[number];

export const typedArguments: Task = {
  id: "typed-arguments",
  prompt: 'Give the ticket about refunds high priority, make it private, and add the label "bug" to those it has.',
  start() {
    const tickets = structuredClone(TICKETS);
    const wanted = { ...TICKETS[1], priority: "high", labels: ["bug", "payments", "team-k4"], public: false };
    return {
      tools: [
        { name: "list_tickets", description: "List all tickets.", parameters: object({}), run: () => tickets },
        {
          name: "update_ticket",
          description: "Change a ticket. A field that is left out keeps its value.",
          parameters: object(
            {
              id: INTEGER,
              priority: { type: "string", enum: ["low", "normal", "high"] },
              labels: { type: "array", items: TEXT, description: "Replaces all labels" },
              public: { type: "boolean" },
            },
            ["priority", "labels", "public"],
          ),
          run(changes: Partial<SupportTicket>) {
            const ticket = tickets.find(({ id }) => id === changes.id);
            if (!ticket) return "Error: no ticket has that id.";
            ticket.priority = changes.priority ?? ticket.priority;
            ticket.labels = [...new Set(changes.labels ?? ticket.labels)].sort();
            ticket.public = changes.public ?? ticket.public;
            return ticket;
          },
        },
      ],
      passed: () => isDeepStrictEqual(tickets, [TICKETS[0], wanted]),
    };
  },
};

const invoice = (id: string, status: string, amount: number) => ({ id, status, amount });

const PAGES = new Map([
  ["", { invoices: [invoice("A1", "paid", 900), invoice("A2", "unpaid", 1200)], next_cursor: "c_9d41" }],
  ["c_9d41", { invoices: [invoice("A3", "unpaid", 530), invoice("A4", "paid", 75)], next_cursor: "c_e7b0" }],
  ["c_e7b0", { invoices: [invoice("A5", "paid", 2100), invoice("A6", "unpaid", 47)], next_cursor: null }],
]);

export const pages: Task = {
  id: "pages",
  prompt: "What is the total amount of all unpaid invoices?",
  start: () => ({
    tools: [
      {
        name: "list_invoices",
        description: "List one page of invoices. Leave out cursor for the first page, then pass each next_cursor.",
        parameters: object({ cursor: TEXT }, ["cursor"]),
        run: ({ cursor = "" }: { cursor?: string }) => PAGES.get(cursor) ?? "Error: unknown cursor.",
      },
    ],
    passed: (answer) => hasNumber(answer, 1777),
  }),
};
